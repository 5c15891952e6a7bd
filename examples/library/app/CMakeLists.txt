cmake_minimum_required(VERSION 4.3)
project(app CXX)
set(CMAKE_CXX_STANDARD 20)

# This takes an installed geo if there is one, and else builds it from its sources.
include(FetchContent)
FetchContent_Declare(geo SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}/../geo" FIND_PACKAGE_ARGS)
FetchContent_MakeAvailable(geo)

add_executable(app main.cpp)
target_link_libraries(app PRIVATE geo::geo)
