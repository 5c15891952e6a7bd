cmake_minimum_required(VERSION 4.0)
project(greeting CXX)
set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_MODULE_STD ON)

add_executable(app main.cpp)
