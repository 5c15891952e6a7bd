cmake_minimum_required(VERSION 3.28)
project(answer CXX)

add_executable(app main.cpp)
target_sources(app PRIVATE FILE_SET CXX_MODULES FILES answer.cppm)
