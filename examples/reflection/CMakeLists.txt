# A module that exports C++26 reflection (P2996) and annotations (P3394). It needs GCC 16.
#   cmake -S . -B build -G Ninja -DCMAKE_CXX_COMPILER=g++-16 -DCMAKE_PREFIX_PATH=<the prefix of `modscan setup`>
#   cmake --build build && build/app && modscan check build -p build
cmake_minimum_required(VERSION 3.30)
project(reflection CXX)
set(CMAKE_CXX_STANDARD 26)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Modscan REQUIRED)
modscan_enable()

add_library(describe)
target_sources(describe PUBLIC FILE_SET CXX_MODULES FILES describe.cppm)

# PUBLIC, because GCC crashes when an importer without the flag uses a declaration that reflects.
target_compile_options(describe PUBLIC -freflection)

add_executable(app main.cpp)
target_link_libraries(app PRIVATE describe)
