# cmake -S geo -B build -G Ninja -DCMAKE_BUILD_TYPE=Release
# cmake --build build && cmake --install build --prefix prefix
cmake_minimum_required(VERSION 4.3)
project(geo CXX)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_library(geo area.cpp)
add_library(geo::geo ALIAS geo)
target_sources(geo PUBLIC
  FILE_SET CXX_MODULES FILES geo.cppm
  FILE_SET HEADERS BASE_DIRS include FILES include/geo/units.hpp)
target_compile_features(geo PUBLIC cxx_std_20)
target_compile_definitions(geo PUBLIC GEO_DIMENSIONS=2)

install(TARGETS geo EXPORT geo FILE_SET CXX_MODULES DESTINATION share/geo FILE_SET HEADERS)
install(PACKAGE_INFO geo EXPORT geo DESTINATION lib/cps/geo CXX_MODULES_DIRECTORY modules)
