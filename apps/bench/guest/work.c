/* The Linux rows of the benchmark. `work NAME` prints "begin", does that work, and prints a sum of its results. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <math.h>
#include <regex.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *self;

static uint64_t next_random(void) {
  static uint64_t state = 88172645463325252u;
  state ^= state << 13;
  state ^= state >> 7;
  return state ^= state << 17;
}

static void check(int ok, const char *what) {
  if (ok) return;
  perror(what);
  exit(1);
}

static volatile int modulus = 1000003;

static int by_remainder(const void *left, const void *right) {
  return *(const int *)left % modulus - *(const int *)right % modulus;
}

static uint64_t sort(void) {
  enum { COUNT = 200000, ROUNDS = 5 };
  static int numbers[COUNT];
  uint64_t sum = 0;
  for (int round = 0; round < ROUNDS; round++) {
    for (int i = 0; i < COUNT; i++) numbers[i] = next_random() >> 33;
    qsort(numbers, COUNT, sizeof *numbers, by_remainder);
    for (int i = 0; i < COUNT; i += 100) sum = 31 * sum + numbers[i];
  }
  return sum;
}

static uint64_t text(void) {
  regex_t pattern;
  check(!regcomp(&pattern, "([a-z]+)-([0-9]+)@(0x[0-9a-f]*[0-7]) ", REG_EXTENDED), "regcomp");
  static const char *words[] = {"disk", "Net", "console", "rng"};
  uint64_t sum = 0;
  for (int i = 0; i < 30000; i++) {
    char line[128];
    regmatch_t groups[4];
    uint64_t value = next_random();
    sum += snprintf(line, sizeof line, "%6d: %s-%u@%#lx %8.3f", i, words[value & 3], (unsigned)value % 1000,
                    value >> 24, i / 7.0);
    if (!regexec(&pattern, line, 4, groups, 0)) sum += groups[3].rm_eo;
  }
  return sum;
}

static uint64_t mathematics(void) {
  double total = 0;
  for (int i = 1; i <= 2000000; i++) {
    double x = i / 1024.0;
    total += sin(x) * log(x + 2) / sqrt(x + 1);
  }
  uint64_t bits;
  memcpy(&bits, &total, sizeof bits);
  return bits;
}

static uint64_t processes(void) {
  uint64_t sum = 0;
  for (int i = 0; i < 500; i++) {
    int status;
    pid_t child = fork();
    check(child >= 0, "fork");
    if (!child) check(execl(self, self, NULL) >= 0, "exec");
    check(waitpid(child, &status, 0) == child, "wait");
    sum += WEXITSTATUS(status);
  }
  return sum;
}

static uint64_t pages(void) {
  enum { SIZE = 32 << 20, WORDS = SIZE / 8 };
  uint64_t sum = 0;
  for (int round = 0; round < 5; round++) {
    uint64_t *words = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    check(words != MAP_FAILED, "mmap");
    for (int i = 0; i < WORDS; i += 512) words[i] = i;
    for (int i = 0; i < 2000000; i++) sum += words[next_random() % WORDS]++;
    munmap(words, SIZE);
  }
  return sum;
}

static uint64_t atomics(void) {
  static atomic_long wide;
  static atomic_int narrow;
  for (int i = 0; i < 30000000; i++) {
    atomic_fetch_add(&wide, i);
    atomic_fetch_add(&narrow, 3);
  }
  return wide + narrow;
}

static uint64_t disk(void) {
  static uint64_t block[1 << 17];
  int file = open("/dev/vda", O_RDONLY);
  check(file >= 0, "/dev/vda");
  uint64_t sum = 0;
  for (ssize_t length; (length = read(file, block, sizeof block)) > 0;) sum += length + block[0];
  return sum;
}

int main(int count, char **arguments) {
  static const struct {
    const char *name;
    uint64_t (*run)(void);
  } works[] = {{"sort", sort},   {"text", text},       {"mathematics", mathematics}, {"processes", processes},
               {"pages", pages}, {"atomics", atomics}, {"disk", disk}};
  self = arguments[0];
  /* This is all that a child of `processes` does. */
  if (count < 2) return 7;
  for (size_t i = 0; i < sizeof works / sizeof *works; i++) {
    if (strcmp(arguments[1], works[i].name)) continue;
    puts("begin");
    printf("sum %016lx end\n", works[i].run());
    return 0;
  }
  fprintf(stderr, "There is no work '%s'.\n", arguments[1]);
  return 1;
}
