# The Modscan package: finds the program, confirms that it can do what the functions need, and
# defines them. Set Modscan_EXECUTABLE to choose the program.

cmake_policy(VERSION 3.28...4.0)

# Sets `result` to whether a version or a range, as a .stdinfo file gives it, holds version 1.0.0.
function(_modscan_range_holds range result)
  set(${result} FALSE PARENT_SCOPE)
  if(range MATCHES "^([[(]?)([0-9.]+),?([0-9.]*)([])]?)$")
    set(low "${CMAKE_MATCH_2}")
    set(high "${CMAKE_MATCH_3}")
    if(high STREQUAL "")
      set(high "${low}")
    endif()
    if((low VERSION_LESS 1 OR (low VERSION_EQUAL 1 AND NOT CMAKE_MATCH_1 STREQUAL "("))
        AND (high VERSION_GREATER 1 OR (high VERSION_EQUAL 1 AND NOT CMAKE_MATCH_4 STREQUAL ")")))
      set(${result} TRUE PARENT_SCOPE)
    endif()
  endif()
endfunction()

# Sets `problem` to why the program won't do, or to nothing.
function(_modscan_examine problem)
  set(${problem} "" PARENT_SCOPE)
  if(NOT EXISTS "${Modscan_EXECUTABLE}")
    set(${problem} "The modscan program was not found. Put it on the PATH, or set Modscan_EXECUTABLE." PARENT_SCOPE)
    return()
  endif()

  # The file spares a launch, and `modscan setup` writes it beside the program.
  cmake_path(REPLACE_EXTENSION Modscan_EXECUTABLE LAST_ONLY ".stdinfo" OUTPUT_VARIABLE origin)
  if(EXISTS "${origin}")
    file(READ "${origin}" info)
  else()
    set(origin "${Modscan_EXECUTABLE} --std-info")
    execute_process(COMMAND "${Modscan_EXECUTABLE}" --std-info OUTPUT_VARIABLE info ERROR_QUIET)
  endif()

  # A capability's value is one range of versions, or an array of them.
  foreach(capability IN ITEMS std.info modscan.format.module_dependencies modscan.format.depfile
      modscan.format.diagnostics modscan.read.sources)
    set(holds FALSE)
    string(JSON value ERROR_VARIABLE ignored GET "${info}" "${capability}")
    string(JSON count ERROR_VARIABLE is_no_array LENGTH "${info}" "${capability}")
    if(is_no_array)
      _modscan_range_holds("${value}" holds)
    else()
      while(count GREATER 0 AND NOT holds)
        math(EXPR count "${count} - 1")
        string(JSON range GET "${value}" ${count})
        _modscan_range_holds("${range}" holds)
      endwhile()
    endif()
    if(NOT holds)
      set(${problem} "This package needs the capability ${capability} in version 1.0.0, which ${origin} does not list. \
Run `modscan setup` again, so that the package and the program match." PARENT_SCOPE)
      return()
    endif()
  endforeach()
endfunction()

# The program runs on the host, so a cross build must not look for it in the sysroot.
find_program(Modscan_EXECUTABLE modscan HINTS "${CMAKE_CURRENT_LIST_DIR}/../../../bin"
  NO_CMAKE_FIND_ROOT_PATH DOC "The modscan program")
_modscan_examine(Modscan_NOT_FOUND_MESSAGE)
if(NOT Modscan_NOT_FOUND_MESSAGE STREQUAL "")
  set(Modscan_FOUND FALSE)
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/ModscanEnable.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/ModscanHeaderUnits.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/ModscanImport.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/ModscanTargets.cmake")
include("${CMAKE_CURRENT_LIST_DIR}/ModscanCompileCache.cmake")
