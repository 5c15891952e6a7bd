# cmake -S . -B build -G Ninja -DCMAKE_PREFIX_PATH=<the prefix of `modscan setup`>
# cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.28)
project(shapes CXX)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Modscan REQUIRED)
modscan_enable()

add_library(geo area.cpp)
target_sources(geo PUBLIC FILE_SET CXX_MODULES FILES geo.cppm geo-shapes.cppm numbers.cppm)

add_executable(app main.cpp)
target_link_libraries(app PRIVATE geo)

enable_testing()
modscan_add_check()
modscan_add_graph(OUTPUT modules.html)
