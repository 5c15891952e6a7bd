#include <cstdio>

import geo;

int main() { std::printf("%g\n", geo::area({7, 3}) * geo::dimensions); }
