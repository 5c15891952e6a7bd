# cmake -S . -B build -G Ninja -DCMAKE_PREFIX_PATH=<the prefix of `modscan setup`>
# cmake --build build && build/app
cmake_minimum_required(VERSION 3.28)
project(header_units CXX)
set(CMAKE_CXX_STANDARD 20)

find_package(Modscan REQUIRED)
modscan_enable()

add_library(scores)
target_sources(scores PUBLIC FILE_SET CXX_MODULES FILES scores.cppm)
target_include_directories(scores PUBLIC include)

# The order does not matter: table.hpp imports bonus.hpp.
modscan_header_units(scores HEADERS include/table.hpp include/bonus.hpp <cstdio> <vector>)

# A consumer may import the library's header units too.
add_executable(app main.cpp)
target_link_libraries(app PRIVATE scores)
