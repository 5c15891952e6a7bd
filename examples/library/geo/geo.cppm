module;
#include <geo/units.hpp>
export module geo;

export namespace geo {
using geo::Unit;

constexpr int dimensions = GEO_DIMENSIONS;
struct Box {
  double width;
  double height;
};
double area(const Box& box);
}
