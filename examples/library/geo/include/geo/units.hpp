#pragma once

namespace geo {
enum class Unit { metre, foot };
inline double to_metres(double length, Unit unit) { return unit == Unit::foot ? length * 0.3048 : length; }
}
