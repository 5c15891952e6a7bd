# Uses a module that was compiled elsewhere:
#   mkdir bmis && clang++ -std=c++20 -c -fmodule-output answer.cppm -o bmis/answer.o
#   cmake -S . -B build -G Ninja -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_PREFIX_PATH=<the prefix of `modscan setup`>
cmake_minimum_required(VERSION 3.28)
project(prebuilt CXX)

find_package(Modscan REQUIRED)
modscan_enable()

add_executable(app main.cpp bmis/answer.o)
modscan_import_bmis(app DIRECTORY bmis)
set_target_properties(app PROPERTIES CXX_STANDARD 20 CXX_EXTENSIONS OFF)
