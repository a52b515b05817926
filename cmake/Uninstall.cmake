# Removes the files in MANIFEST, their byte code, and those of our folders that this leaves empty.
cmake_minimum_required(VERSION 3.21)

if(NOT EXISTS "${MANIFEST}")
  message(FATAL_ERROR "Nothing was installed from this build: ${MANIFEST} does not exist.")
endif()

file(STRINGS "${MANIFEST}" paths ENCODING UTF-8)
foreach(installed IN LISTS paths)
  set(path "$ENV{DESTDIR}${installed}")
  message(STATUS "Uninstalling: ${path}")
  cmake_path(GET path PARENT_PATH folder)
  cmake_path(GET path STEM stem)
  file(GLOB byte_code "${folder}/__pycache__/${stem}.*.pyc")
  execute_process(COMMAND "${CMAKE_COMMAND}" -E rm -f "${path}" ${byte_code} RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "Cannot remove ${path}. If the install needed sudo, so does this.")
  endif()
  if(folder MATCHES "/turbomimo(/|$)" AND NOT folder MATCHES "/(bin|grc/blocks)$")
    list(APPEND folders "${folder}" "${folder}/__pycache__")
  endif()
endforeach()

list(REMOVE_DUPLICATES folders)
list(SORT folders ORDER DESCENDING) # children first
foreach(folder IN LISTS folders)
  execute_process(COMMAND rmdir "${folder}" ERROR_QUIET)
endforeach()
