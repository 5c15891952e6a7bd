#pragma once

#define WITH_SIX 1

inline int seven() { return 7; }
