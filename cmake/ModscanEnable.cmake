# modscan_enable()
#
# Makes modscan the module scanner in this directory and in those added after the call.
function(modscan_enable)
  if(NOT CMAKE_CXX_COMPILER_LOADED)
    message(FATAL_ERROR "modscan_enable() needs the CXX language. Call it after project().")
  endif()
  if(NOT CMAKE_CXX_COMPILER_ID MATCHES "^(Clang|GNU)$" OR NOT CMAKE_GENERATOR MATCHES "Ninja")
    message(STATUS "modscan: leaving the scanner of ${CMAKE_CXX_COMPILER_ID} in place, with ${CMAKE_GENERATOR}")
    return()
  endif()

  # CMake compiles with this flag, which defines __cpp_modules.
  set(modules_flag "")
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    set(modules_flag " -fmodules-ts")
  endif()
  # clang-cl would take a path such as /Users/a.cpp for an option.
  set(files "-o <OBJECT> <SOURCE>")
  if(CMAKE_CXX_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC")
    set(files "-Fo<OBJECT> -- <SOURCE>")
  endif()
  _modscan_program_in_rule(program "${Modscan_EXECUTABLE}")
  set(CMAKE_CXX_SCANDEP_SOURCE "${program} scan -o <DYNDEP_FILE> --depfile <DEP_FILE> -- \
<CMAKE_CXX_COMPILER> <DEFINES> <INCLUDES> <FLAGS>${modules_flag} -x c++ -c ${files}" PARENT_SCOPE)

  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT CMAKE_CXX_MODULE_MAP_FORMAT)
    if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 11)
      message(FATAL_ERROR "GCC has modules from version 11 on, and this is ${CMAKE_CXX_COMPILER_VERSION}.")
    endif()
    # CMake sets these from GCC 14 on, the first that can scan for itself.
    set(CMAKE_CXX_MODULE_MAP_FORMAT gcc PARENT_SCOPE)
    set(CMAKE_CXX_MODULE_MAP_FLAG "-fmodules-ts -fmodule-mapper=<MODULE_MAP_FILE> -MD -Mno-modules -x c++" PARENT_SCOPE)
    set(CMAKE_CXX_MODULE_BMI_ONLY_FLAG -fmodule-only PARENT_SCOPE)
  endif()

  # A try_compile() is a project of its own, which scans too if this one does. One that CMake writes is
  # named CMAKE_TRY_COMPILE, and gets the package injected. Any other gets the rules, which count where
  # CMake has none of its own.
  set(CMAKE_PROJECT_CMAKE_TRY_COMPILE_INCLUDE "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/ModscanInject.cmake" PARENT_SCOPE)
  list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES CMAKE_PROJECT_CMAKE_TRY_COMPILE_INCLUDE Modscan_EXECUTABLE
    CMAKE_CXX_SCANDEP_SOURCE CMAKE_CXX_MODULE_MAP_FORMAT CMAKE_CXX_MODULE_MAP_FLAG CMAKE_CXX_MODULE_BMI_ONLY_FLAG)
  list(REMOVE_DUPLICATES CMAKE_TRY_COMPILE_PLATFORM_VARIABLES)
  set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES "${CMAKE_TRY_COMPILE_PLATFORM_VARIABLES}" PARENT_SCOPE)

  message(STATUS "modscan: scanning C++ modules with ${Modscan_EXECUTABLE}")
endfunction()

# Sets `result` to `program` as a word of a rule. A rule goes to the shell through Ninja, and neither
# may take any of the path for its own.
function(_modscan_program_in_rule result program)
  if(NOT CMAKE_HOST_WIN32)
    string(REGEX REPLACE "([\"$`\\\\])" "\\\\\\1" program "${program}")
  endif()
  string(REPLACE "$" "$$" program "${program}")
  set(${result} "\"${program}\"" PARENT_SCOPE)
endfunction()
