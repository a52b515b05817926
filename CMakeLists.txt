cmake_minimum_required(VERSION 3.18)
project(gr-turbomimo VERSION 0.1.0 LANGUAGES CXX)

option(TURBOMIMO_WERROR "Treat compiler warnings as errors" OFF)
option(TURBOMIMO_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
  OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})
find_package(hwy CONFIG REQUIRED)

# An extension module of the turbomimo package, from every source file under the calling folder.
function(turbomimo_extension name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  pybind11_add_module(${name} NO_EXTRAS ${sources})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include .)
  target_compile_options(${name} PRIVATE -Wall -Wextra $<$<BOOL:${TURBOMIMO_WERROR}>:-Werror>)
  if(TURBOMIMO_SANITIZE)
    set(sanitize -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${name} PRIVATE ${sanitize} -O1)
    target_link_options(${name} PRIVATE ${sanitize})
  endif()
  install(TARGETS ${name} LIBRARY DESTINATION turbomimo COMPONENT ${name})
endfunction()

add_subdirectory(lib/algebra)
add_subdirectory(lib/kernels)
add_subdirectory(lib/link)
