include(default)

[settings]
compiler.cppstd=20

[conf]
tools.cmake.cmaketoolchain:generator=Ninja
tools.cmake.cmaketoolchain:extra_variables={"CMAKE_PROJECT_INCLUDE": "{{ os.getenv('HOME') }}/.local/lib/cmake/Modscan/ModscanInject.cmake"}
