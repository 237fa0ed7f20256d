// A container's CPU quota and memory, from files laid out as Linux has them.
#include "machine.hpp"

#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <string>

#include "check.hpp"

namespace {

using Files = std::map<std::string, std::string>;

template <class Ask>
auto with_files(const std::string& groups, const std::string& mounts, Files files, const Ask& ask) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("permlm-" + std::to_string(std::random_device()()));
  files["proc/self/cgroup"] = groups;
  files["proc/self/mountinfo"] = "22 1 8:1 / / rw,relatime - ext4 /dev/sda1 rw\n" + mounts;
  for (const auto& [name, content] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << content << '\n';
  }
  const auto answer = ask(root.string());
  fs::remove_all(root);
  return answer.value_or(0);
}

/// 0 for none.
unsigned quota_with(const std::string& groups, const std::string& mounts, const Files& files) {
  return with_files(groups, mounts, files, permlm::detail::cpu_quota);
}

const char* const unified = "30 22 0:26 / /cg rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate";

}  // namespace

TEST(a_quota_of_version_2_is_rounded_up) {
  CHECK(quota_with("0::/", unified, {{"cg/cpu.max", "200000 100000"}}) == 2U);
  CHECK(quota_with("0::/", unified, {{"cg/cpu.max", "250000 100000"}}) == 3U);
  CHECK(quota_with("0::/", unified, {{"cg/cpu.max", "5000 100000"}}) == 1U);
  CHECK(quota_with("0::/", unified, {{"cg/cpu.max", "max 100000"}}) == 0U);
}

TEST(the_least_quota_on_the_way_up_binds) {
  const Files files = {{"cg/pod/cpu.max", "300000 100000"},
                       {"cg/pod/job/cpu.max", "max 100000"},
                       {"cg/pod/job/task/cpu.max", "800000 100000"},
                       {"cg/other/cpu.max", "100000 100000"}};
  CHECK(quota_with("0::/pod/job/task", unified, files) == 3U);
}

TEST(a_quota_of_version_1_is_found_under_its_mount) {
  const std::string groups = "5:cpuset:/\n4:cpu,cpuacct:/docker/1f\n0::/";
  const std::string mounts =
      "31 22 0:27 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
      "32 22 0:28 /docker/1f /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct";
  Files files = {{"cg/cpu/cpu.cfs_quota_us", "200000"},
                 {"cg/cpu/cpu.cfs_period_us", "50000"},
                 {"cg/cpuset/cpu.cfs_quota_us", "50000"},
                 {"cg/cpuset/cpu.cfs_period_us", "50000"}};
  CHECK(quota_with(groups, mounts, files) == 4U);
  CHECK(quota_with("4:cpu,cpuacct:/docker/1f0", mounts, files) == 0U);
  files["cg/cpu/cpu.cfs_quota_us"] = "-1";
  CHECK(quota_with(groups, mounts, files) == 0U);
}

TEST(files_that_are_missing_or_odd_set_no_quota) {
  CHECK(quota_with("", "", {}) == 0U);
  CHECK(quota_with("0::/", unified, {}) == 0U);
  CHECK(quota_with("odd", unified, {{"cg/cpu.max", "200000 100000"}}) == 0U);
  CHECK(quota_with("0::/", unified, {{"cg/cpu.max", "200000 0"}}) == 0U);
}

TEST(the_tightest_limit_on_memory_binds) {
  Files files;
  const auto left = [&] {
    return with_files("0::/job", unified, files, permlm::detail::memory_left);
  };
  CHECK(left() == 0.0);
  files = {{"proc/meminfo", "MemTotal: 1000 kB\nMemFree: 1 kB\nSwapTotal: 100 kB"},
           {"proc/self/status", "VmSize:\t500 kB\nRssAnon:\t200 kB"},
           {"proc/self/limits", "Max address space  unlimited  unlimited  bytes"},
           {"cg/job/memory.max", "max"}};
  CHECK(left() == 900.0 * 1024);
  files["cg/memory.max"] = "409600";
  CHECK(left() == 300.0 * 1024);
  files["proc/self/limits"] = "Max address space  614400  unlimited  bytes";
  CHECK(left() == 100.0 * 1024);
}
