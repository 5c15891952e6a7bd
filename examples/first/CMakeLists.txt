# This project builds without a word, and its program is wrong. The README shows how modscan finds that.
cmake_minimum_required(VERSION 3.28)
project(first CXX)
set(CMAKE_CXX_STANDARD 20)

add_library(client)
target_sources(client PUBLIC FILE_SET CXX_MODULES FILES client.cppm)

add_executable(app main.cpp)
target_link_libraries(app PRIVATE client)
target_compile_definitions(app PRIVATE WITH_LOG)
