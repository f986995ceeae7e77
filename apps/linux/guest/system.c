// The commands that work on the kernel and the machine.
#include "shell.h"
#include <mntent.h>
#include <sched.h>
#include <sys/klog.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/syscall.h>
#include <termios.h>

enum { PAGE = 4096, READ_WHOLE_LOG = 3 };

static int devmem(char **words) {
  uint64_t address = number(words[0]), bits = words[1] ? number(words[1]) : 32;
  int file = open("/dev/mem", O_RDWR | O_SYNC);
  char *page = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, address & -PAGE);
  close(file);
  if (page == MAP_FAILED) return -1;
  volatile void *at = page + address % PAGE;
#define ACCESS(type) \
  (words[1] && words[2] ? *(volatile type *)at = number(words[2]) \
                        : printf("0x%0*lx\n", (int)bits / 4, (uint64_t)*(volatile type *)at))
  bits == 8 ? ACCESS(uint8_t) : bits == 16 ? ACCESS(uint16_t) : bits == 64 ? ACCESS(uint64_t) : ACCESS(uint32_t);
  return munmap(page, PAGE);
}

static int dmesg(char **words) {
  static char log[1 << 18];
  int length = klogctl(READ_WHOLE_LOG, log, sizeof log);
  return length < 0 || fwrite(log, 1, length, stdout) < length ? -1 : 0;
}

static int insmod(char **words) {
  char parameters[1024] = "";
  for (int i = 1, used = 0; words[i] && used < sizeof parameters; i++)
    used += snprintf(parameters + used, sizeof parameters - used, "%s ", words[i]);
  int file = open(words[0], O_RDONLY);
  if (file < 0) return -1;
  int result = syscall(SYS_finit_module, file, parameters, 0);
  close(file);
  return result;
}

static int mount_device(char **words) {
  const char *type = "ext2";
  int flags = 0;
  for (; words[0] && words[1] && words[0][0] == '-'; words++)
    if (!strcmp(*words, "-t")) type = *++words;
    else if (!strcmp(*words, "-r")) flags = MS_RDONLY;
    else return errno = EINVAL, -1;
  return words[0] && words[1] ? mount(words[0], words[1], type, flags, NULL) : (errno = EINVAL, -1);
}

// Leaves every disk clean and the console drained.
static int go_down(int how) {
  sync();
  FILE *mounts = setmntent("/proc/mounts", "r");
  for (struct mntent *each; mounts && (each = getmntent(mounts));)
    if (!strncmp(each->mnt_fsname, "/dev/", 5)) mount(NULL, each->mnt_dir, NULL, MS_REMOUNT | MS_RDONLY, NULL);
  tcdrain(1);
  return reboot(how);
}

static int taskset(char **words) {
  cpu_set_t before, only;
  CPU_ZERO(&only);
  CPU_SET(number(words[0]), &only);
  if (sched_getaffinity(0, sizeof before, &before) < 0 || sched_setaffinity(0, sizeof only, &only) < 0) return -1;
  int status = execute(words + 1);
  sched_setaffinity(0, sizeof before, &before);
  return status;
}

static int power_off(char **words) { return go_down(RB_POWER_OFF); }
static int restart(char **words) { return go_down(RB_AUTOBOOT); }
static int rmmod(char **words) { return syscall(SYS_delete_module, words[0], O_NONBLOCK); }
static int sleep_for(char **words) { return usleep(atof(words[0]) * 1e6); }
static int sync_all(char **words) { return sync(), 0; }
static int unmount(char **words) { return umount(words[0]); }

const struct command system_commands[] = {
    {"devmem", 1, devmem, "ADDRESS [BITS [VALUE]]"},
    {"dmesg", 0, dmesg, ""},
    {"insmod", 1, insmod, "FILE [PARAMETER=VALUE...]"},
    {"mount", 2, mount_device, "[-t TYPE] [-r] DEVICE FOLDER"},
    {"poweroff", 0, power_off, ""},
    {"reboot", 0, restart, ""},
    {"rmmod", 1, rmmod, "NAME"},
    {"sleep", 1, sleep_for, "SECONDS"},
    {"sync", 0, sync_all, ""},
    {"taskset", 2, taskset, "CPU COMMAND..."},
    {"umount", 1, unmount, "FOLDER"},
    {0},
};
