# With -DMODSCAN_COMPILE_CACHE=ON, every compile goes through `modscan compile`. Without it, a ccache or an
# sccache that would give a wrong program gets a warning.
#
# A project may choose its launchers anywhere, so both wait until all of it has been read.

option(MODSCAN_COMPILE_CACHE "Compile through modscan's cache, which is right for modules" OFF)

# Notes the compiler of this directory. The top one may not have enabled C++ at all.
function(_modscan_note_compiler)
  if(NOT CMAKE_CXX_COMPILER_ID MATCHES "^(Clang|AppleClang|GNU)$" OR CMAKE_CXX_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC")
    return()
  endif()

  # These are the flags by which an importer finds its BMIs.
  set(flags "")
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    separate_arguments(flags UNIX_COMMAND "${CMAKE_CXX_MODULE_MAP_FLAG}")
  endif()
  set_property(GLOBAL PROPERTY _MODSCAN_IMPORTER_COMMAND "${CMAKE_CXX_COMPILER}" ${flags} -c importer.cpp)
endfunction()

function(_modscan_finish_compile_cache)
  _modscan_note_compiler()
  get_property(command GLOBAL PROPERTY _MODSCAN_IMPORTER_COMMAND)
  if(NOT command OR NOT CMAKE_GENERATOR MATCHES "Ninja|Makefiles")
    if(MODSCAN_COMPILE_CACHE)
      message(STATUS "modscan: the compile cache needs clang++ or g++, with Ninja or Make, so it is not used")
    endif()
    return()
  endif()

  _modscan_compiled_targets("${CMAKE_SOURCE_DIR}" targets)
  if(MODSCAN_COMPILE_CACHE)
    _modscan_add_compile_cache("${targets}")
  else()
    _modscan_warn_of_unsafe_cache("${targets}" "${command}")
  endif()
endfunction()

# Only the launcher of all rules reaches the compiles that make just a BMI, such as that of `std`. A directory's
# or a target's takes its place, so those get the cache too.
function(_modscan_add_compile_cache targets)
  _modscan_program_in_rule(launcher "${Modscan_EXECUTABLE}")
  string(APPEND launcher " compile")

  # A target's own launcher is not put before those compiles, so they are told of the store.
  foreach(target IN LISTS targets)
    _modscan_launcher_of("${target}" words)
    list(FILTER words INCLUDE REGEX "(^|[/\\\\])s?ccache(\\.exe)?$")
    if(words)
      list(GET words 0 store)
      _modscan_program_in_rule(store "${store}")
      string(APPEND launcher " --store ${store}")
      break()
    endif()
  endforeach()

  # The global one is set last, since targets inherit it.
  foreach(target IN LISTS targets)
    _modscan_rule_launcher_of("${target}" theirs)
    if(NOT theirs STREQUAL "")
      set_property(TARGET "${target}" PROPERTY RULE_LAUNCH_COMPILE "${launcher} -- ${theirs}")
    endif()
  endforeach()
  get_property(theirs GLOBAL PROPERTY RULE_LAUNCH_COMPILE)
  set_property(GLOBAL PROPERTY RULE_LAUNCH_COMPILE "${launcher} -- ${theirs}")
  message(STATUS "modscan: compiling through its cache")
endfunction()

# Sets `result` to the RULE_LAUNCH_COMPILE that the target has of its own or from a directory.
function(_modscan_rule_launcher_of target result)
  get_property(launcher TARGET "${target}" PROPERTY RULE_LAUNCH_COMPILE)
  get_property(directory TARGET "${target}" PROPERTY SOURCE_DIR)
  while("${launcher}" STREQUAL "" AND directory)
    get_property(launcher DIRECTORY "${directory}" PROPERTY RULE_LAUNCH_COMPILE)
    get_property(directory DIRECTORY "${directory}" PROPERTY PARENT_DIRECTORY)
  endwhile()
  set(${result} "${launcher}" PARENT_SCOPE)
endfunction()

# Sets `result` to all the words that go before the target's C++ compiler.
function(_modscan_launcher_of target result)
  _modscan_rule_launcher_of("${target}" of_rule)
  if(of_rule STREQUAL "")
    get_property(of_rule GLOBAL PROPERTY RULE_LAUNCH_COMPILE)
  endif()
  get_property(of_target TARGET "${target}" PROPERTY CXX_COMPILER_LAUNCHER)
  string(GENEX_STRIP "${of_rule}" of_rule)
  string(GENEX_STRIP "${of_target}" of_target)
  separate_arguments(words NATIVE_COMMAND "${of_rule}")
  set(${result} ${words} ${of_target} "" PARENT_SCOPE)
endfunction()

# Sets `result` to whether one of the targets has modules, or a package in their directories does.
function(_modscan_has_modules targets result)
  set(${result} TRUE PARENT_SCOPE)
  set(directories "")
  foreach(target IN LISTS targets)
    get_property(sets TARGET "${target}" PROPERTY CXX_MODULE_SETS)
    get_property(has_std TARGET "${target}" PROPERTY CXX_MODULE_STD)
    get_property(directory TARGET "${target}" PROPERTY SOURCE_DIR)
    list(APPEND directories "${directory}")
    if(sets OR has_std)
      return()
    endif()
  endforeach()

  list(REMOVE_DUPLICATES directories)
  foreach(directory IN LISTS directories)
    get_property(imported DIRECTORY "${directory}" PROPERTY IMPORTED_TARGETS)
    foreach(target IN LISTS imported)
      # A package that another directory found is not visible here.
      if(TARGET "${target}")
        get_property(sets TARGET "${target}" PROPERTY INTERFACE_CXX_MODULE_SETS)
        if(sets)
          return()
        endif()
      endif()
    endforeach()
  endforeach()
  set(${result} FALSE PARENT_SCOPE)
endfunction()

function(_modscan_warn_of_unsafe_cache targets command)
  _modscan_has_modules("${targets}" has_modules)
  if(NOT has_modules)
    return()
  endif()

  foreach(target IN LISTS targets)
    _modscan_launcher_of("${target}" words)
    string(MD5 seen "${words}")
    if(NOT judged_${seen} AND NOT target MATCHES "_header_unit_stub$")
      set(judged_${seen} TRUE)
      execute_process(COMMAND "${Modscan_EXECUTABLE}" compile --judge -- ${words} ${command}
        OUTPUT_VARIABLE verdict ERROR_QUIET)
      if(NOT verdict STREQUAL "")
        message(WARNING "modscan: the launcher ${verdict}, so it may give back old objects, and the program would be wrong. \
Configure with -DMODSCAN_COMPILE_CACHE=ON, which keeps using it as a store.")
        return()
      endif()
    endif()
  endforeach()
endfunction()

# A try_compile() is too small to be worth a cache.
get_property(_modscan_is_deferred GLOBAL PROPERTY _MODSCAN_COMPILE_CACHE_DEFERRED)
get_property(_modscan_is_trial GLOBAL PROPERTY IN_TRY_COMPILE)
if(NOT _modscan_is_trial AND NOT CMAKE_SCRIPT_MODE_FILE)
  cmake_language(DEFER CALL _modscan_note_compiler)
  if(NOT _modscan_is_deferred)
    set_property(GLOBAL PROPERTY _MODSCAN_COMPILE_CACHE_DEFERRED TRUE)
    cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _modscan_finish_compile_cache)
  endif()
endif()
