cmake_minimum_required(VERSION 3.24)
project(permlm_example LANGUAGES CXX)

find_package(permlm REQUIRED)

foreach(example analyses trend_stream)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE permlm::permlm)
endforeach()
