# For -DCMAKE_PROJECT_INCLUDE=<this file>: makes modscan the scanner of a project that isn't edited.

find_package(Modscan REQUIRED CONFIG PATHS "${CMAKE_CURRENT_LIST_DIR}" NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)

# `check`, `why` and `affected` read the compile database. CMake's own default for this is empty, so a
# user who has turned it off keeps it off.
if("${CMAKE_EXPORT_COMPILE_COMMANDS}" STREQUAL "")
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()

if(CMAKE_CXX_COMPILER_LOADED)
  modscan_enable()
else()
  # The project may yet call enable_language(CXX).
  cmake_language(DEFER CALL cmake_language EVAL CODE "if(CMAKE_CXX_COMPILER_LOADED)\nmodscan_enable()\nendif()")
endif()
