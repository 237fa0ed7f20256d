cmake_minimum_required(VERSION 3.24)
project(permlm_example LANGUAGES CXX)

find_package(permlm REQUIRED)

add_executable(trend_stream trend_stream.cpp)
target_link_libraries(trend_stream PRIVATE permlm::permlm)
