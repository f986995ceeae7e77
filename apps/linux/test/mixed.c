/* A little of everything that translated code does: floating point, atomics, calls, page faults and processes. */
#include <fenv.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { COUNT = 2000 };

static atomic_int count;

static int compare(const void *left, const void *right) {
  return (*(const double *)left > *(const double *)right) - (*(const double *)left < *(const double *)right);
}

int main(void) {
  static const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_TONEAREST, FE_TOWARDZERO};
  double *values = malloc(COUNT * sizeof *values);
  for (int i = 0; i < 4 * COUNT; i++) {
    fesetround(modes[i / COUNT]);
    values[i % COUNT] = sin(i) * log(i + 1) / sqrtf(i + 1) + exp(-i / 10.0);
  }
  qsort(values, COUNT, sizeof *values, compare);
  for (int i = 0; i < COUNT; i++) atomic_fetch_add(&count, i == 0 || values[i - 1] <= values[i]);

  int children = 0;
  for (int i = 0; i < 10; i++)
    if (fork() == 0) _exit(values[i] = 0);
  while (wait(NULL) > 0) children++;
  printf("mixed: %d children %d %a flags %d\n", count, children, values[COUNT / 2], fetestexcept(FE_ALL_EXCEPT));
  return 0;
}
