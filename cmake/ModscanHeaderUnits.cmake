# modscan_header_units(<target> HEADERS <header>...)
#
# Builds the headers as header units, with the target's settings, for the target and for its consumers.
# A header is a file, or a name in angle brackets such as <vector>.
#
# Only a compile rule knows a target's flags. So a helper library gets the same settings and one source
# that imports the headers, and `modscan header-units build` is launched in place of its compiler. That
# leaves a response file as the "object", which is copied to where the target's options name it.
function(modscan_header_units target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "HEADERS")
  if(NOT TARGET "${target}" OR NOT arg_HEADERS OR arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "Usage: modscan_header_units(<target> HEADERS <header>...)")
  endif()
  if(NOT CMAKE_CXX_COMPILER_ID MATCHES "^(Clang|GNU)$" OR CMAKE_CXX_COMPILER_FRONTEND_VARIANT STREQUAL "MSVC"
      OR NOT CMAKE_GENERATOR MATCHES "Ninja")
    message(FATAL_ERROR "modscan_header_units() needs clang++ or g++, and a Ninja generator.")
  endif()
  if(NOT CMAKE_CXX_SCANDEP_SOURCE MATCHES " scan -o ")
    message(FATAL_ERROR "modscan_header_units() needs modscan_enable() first: other scanners fail on header units.")
  endif()
  get_target_property(type "${target}" TYPE)
  get_target_property(is_imported "${target}" IMPORTED)
  if(is_imported OR NOT type MATCHES "^(EXECUTABLE|(STATIC|SHARED|MODULE|OBJECT)_LIBRARY)$")
    message(FATAL_ERROR "modscan_header_units() needs a target that compiles sources, and ${target} does not.")
  endif()

  set(helper "${target}_header_unit_stub")
  if(NOT TARGET "${helper}")
    _modscan_add_header_unit_helper("${target}" "${helper}")
  endif()

  foreach(header IN LISTS arg_HEADERS)
    if(NOT header MATCHES "^<.+>$")
      cmake_path(ABSOLUTE_PATH header NORMALIZE)
      # As a source of the helper, a generated header is made first and a missing one is reported.
      target_sources("${helper}" PRIVATE "${header}")
      set(header "\"${header}\"")
    endif()
    set_property(TARGET "${helper}" APPEND_STRING PROPERTY _MODSCAN_IMPORTS "import ${header}$<SEMICOLON>\n")
  endforeach()
endfunction()

function(_modscan_add_header_unit_helper target helper)
  set(directory "${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${helper}.dir")
  set(stub "${directory}/imports.cpp")
  set(response_file "${directory}/$<CONFIG>/header-units.modmap")
  get_property(is_multi_config GLOBAL PROPERTY GENERATOR_IS_MULTI_CONFIG)
  if(NOT is_multi_config)
    set(response_file "${directory}/header-units.modmap")
  endif()

  file(GENERATE OUTPUT "${stub}" CONTENT "$<GENEX_EVAL:$<TARGET_PROPERTY:${helper},_MODSCAN_IMPORTS>>")
  add_library("${helper}" OBJECT EXCLUDE_FROM_ALL "${stub}")
  set_target_properties("${helper}" PROPERTIES
    CXX_COMPILER_LAUNCHER "${Modscan_EXECUTABLE};header-units;build;--response-file;${response_file};--"
    CXX_CLANG_TIDY "" CXX_CPPCHECK "" CXX_CPPLINT "" CXX_INCLUDE_WHAT_YOU_USE ""
    CXX_SCAN_FOR_MODULES OFF EXPORT_COMPILE_COMMANDS OFF UNITY_BUILD OFF)

  add_custom_command(OUTPUT "${response_file}"
    COMMAND "${CMAKE_COMMAND}" -E copy "$<TARGET_OBJECTS:${helper}>" "${response_file}"
    COMMAND "${CMAKE_COMMAND}" -E touch "${response_file}"
    DEPENDS "${helper}" "$<TARGET_OBJECTS:${helper}>"
    COMMENT "Listing the header units of ${target}" VERBATIM)
  add_custom_target("${target}_header_units" DEPENDS "${response_file}")
  add_dependencies("${target}" "${target}_header_units")

  set(options "@${response_file}")
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # A source that CMake does not scan would otherwise lack these.
    list(APPEND options -fmodules-ts -Mno-modules)
  endif()
  foreach(option IN LISTS options)
    set(option "$<BUILD_INTERFACE:$<$<COMPILE_LANGUAGE:CXX>:${option}>>")
    set_property(TARGET "${target}" APPEND PROPERTY COMPILE_OPTIONS "${option}")
    set_property(TARGET "${target}" APPEND PROPERTY INTERFACE_COMPILE_OPTIONS "${option}")
  endforeach()

  # The target's settings, and its consumers, may come after this call.
  get_property(is_deferred GLOBAL PROPERTY _MODSCAN_HEADER_UNIT_TARGETS SET)
  set_property(GLOBAL APPEND PROPERTY _MODSCAN_HEADER_UNIT_TARGETS "${target}")
  set_property(GLOBAL PROPERTY _MODSCAN_HEADER_UNIT_COMPILER "${CMAKE_CXX_COMPILER_ID}")
  if(NOT is_deferred)
    cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL _modscan_finish_header_units)
  endif()
endfunction()

function(_modscan_finish_header_units)
  get_property(targets GLOBAL PROPERTY _MODSCAN_HEADER_UNIT_TARGETS)
  foreach(target IN LISTS targets)
    _modscan_copy_settings("${target}" "${target}_header_unit_stub")
  endforeach()

  get_property(compiler GLOBAL PROPERTY _MODSCAN_HEADER_UNIT_COMPILER)
  if(compiler STREQUAL "GNU")
    _modscan_compiled_targets("${CMAKE_SOURCE_DIR}" all)
    list(FILTER all EXCLUDE REGEX "_header_unit_stub$")
    foreach(target IN LISTS all)
      _modscan_add_mapping_launcher("${target}")
    endforeach()
  endif()

  # From version 4.4 on, CMake makes up a target that compiles a library's modules again for a consumer
  # with other flags. It has no launcher property, so only that of all rules reaches it.
  _modscan_program_in_rule(program "${Modscan_EXECUTABLE}")
  set(is_made_up "$<BOOL:$<FILTER:$<TARGET_PROPERTY:NAME>,INCLUDE,@synth_>>")
  set_property(GLOBAL APPEND_STRING PROPERTY RULE_LAUNCH_COMPILE "$<${is_made_up}: ${program} header-units map -->")
endfunction()

# Makes `helper` compile as `target` does, and after all that `target` waits for.
function(_modscan_copy_settings target helper)
  foreach(property IN ITEMS COMPILE_DEFINITIONS COMPILE_FEATURES COMPILE_FLAGS COMPILE_OPTIONS
      COMPILE_WARNING_AS_ERROR CXX_EXTENSIONS CXX_STANDARD CXX_STANDARD_REQUIRED CXX_VISIBILITY_PRESET
      INCLUDE_DIRECTORIES LINK_LIBRARIES POSITION_INDEPENDENT_CODE VISIBILITY_INLINES_HIDDEN)
    get_property(is_set TARGET "${target}" PROPERTY "${property}" SET)
    get_property(value TARGET "${target}" PROPERTY "${property}")
    if(is_set)
      set_property(TARGET "${helper}" PROPERTY "${property}" "${value}")
    else()
      set_property(TARGET "${helper}" PROPERTY "${property}")
    endif()
  endforeach()

  get_target_property(type "${target}" TYPE)
  if(type MATCHES "^(SHARED|MODULE)_LIBRARY$")
    get_target_property(symbol "${target}" DEFINE_SYMBOL)
    if(NOT symbol)
      string(MAKE_C_IDENTIFIER "${target}_EXPORTS" symbol)
    endif()
    set_property(TARGET "${helper}" APPEND PROPERTY COMPILE_DEFINITIONS "${symbol}")
  endif()

  get_property(dependencies TARGET "${target}" PROPERTY MANUALLY_ADDED_DEPENDENCIES)
  list(REMOVE_ITEM dependencies "${target}_header_units")
  if(dependencies)
    add_dependencies("${helper}" ${dependencies})
  endif()
endfunction()

# Has `modscan header-units map` launch GCC for the target, if its options turn out to name header units.
# Any launcher of the user's comes after it, and so sees the complete mapper.
function(_modscan_add_mapping_launcher target)
  set(has_header_units
    "$<BOOL:$<FILTER:$<TARGET_PROPERTY:${target},COMPILE_OPTIONS>,INCLUDE,/header-units[.]modmap$>>")
  get_property(launcher TARGET "${target}" PROPERTY CXX_COMPILER_LAUNCHER)

  # The separator stands inside the condition, since CMake would put an empty first word on the command line.
  set(ours "${Modscan_EXECUTABLE};header-units;map;--")
  if(NOT "${launcher}" STREQUAL "")
    string(APPEND ours ";")
  endif()
  set_property(TARGET "${target}" PROPERTY CXX_COMPILER_LAUNCHER "$<${has_header_units}:${ours}>${launcher}")
endfunction()
