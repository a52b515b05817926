# ctest installs into the build folder, and runs each folder of tests against that copy.
enable_testing()

set(stage "${PROJECT_BINARY_DIR}/stage")
add_test(NAME clear_stage COMMAND "${CMAKE_COMMAND}" -E rm -rf "${stage}")
# Naming the component keeps this out of install_manifest.txt, which uninstall reads.
add_test(NAME stage COMMAND "${CMAKE_COMMAND}" --install . --component turbomimo)
set_tests_properties(clear_stage stage PROPERTIES FIXTURES_SETUP staged)
set_tests_properties(stage PROPERTIES DEPENDS clear_stage ENVIRONMENT "DESTDIR=${stage}")

set(environment "PYTHONPATH=${stage}${full_python_dir}:${CMAKE_CURRENT_LIST_DIR}/ctest")
if(DEFINED ENV{PYTHONPATH})
  string(APPEND environment ":$ENV{PYTHONPATH}")
endif()
set(pytest "${Python_EXECUTABLE}" -m pytest -p no:cacheprovider -p absent_packages)
if(TURBOMIMO_SANITIZE)
  # Python itself is not instrumented: the runtimes must be loaded first, and its leaks ignored.
  foreach(library IN ITEMS asan stdc++)
    execute_process(COMMAND "${CMAKE_CXX_COMPILER}" -print-file-name=lib${library}.so
      OUTPUT_VARIABLE path OUTPUT_STRIP_TRAILING_WHITESPACE)
    string(APPEND preload ":${path}")
  endforeach()
  list(APPEND environment "LD_PRELOAD=${preload}" ASAN_OPTIONS=detect_leaks=0
    UBSAN_OPTIONS=print_stacktrace=1)
  list(APPEND pytest --capture=sys --timeout=1200) # a captured report would die with the process
endif()

file(GLOB suites RELATIVE "${PROJECT_SOURCE_DIR}/tests" tests/*/test_*.py)
list(TRANSFORM suites REPLACE "/.*" "")
list(REMOVE_DUPLICATES suites)
foreach(suite IN LISTS suites)
  add_test(NAME ${suite} COMMAND ${pytest} tests/${suite} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${suite} PROPERTIES FIXTURES_REQUIRED staged ENVIRONMENT "${environment}")
endforeach()
