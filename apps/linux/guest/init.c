// The first process: mounts the kernel's file systems, runs its arguments as a line, and is then a tiny shell.
#include "shell.h"
#include <glob.h>
#include <sys/mount.h>
#include <sys/wait.h>

enum { MAX_LINE = 4096, BAD_USAGE = 2, NOT_FOUND = 127, KILLED = 128 };

uint64_t number(const char *text) {
  char *unit;
  uint64_t value = strtoull(text, &unit, strncmp(text, "0x", 2) ? 10 : 16);
  return value << (*unit == 'K' ? 10 : *unit == 'M' ? 20 : 0);
}

static int status_of(pid_t child) {
  int status;
  if (child < 0 || waitpid(child, &status, 0) < 0) return 1;
  return WIFEXITED(status) ? WEXITSTATUS(status) : KILLED + WTERMSIG(status);
}

static int run_program(char **words) {
  pid_t child = fork();
  if (child != 0) return status_of(child);
  execvp(words[0], words);
  fprintf(stderr, "%s: %s\n", words[0], strerror(errno));
  _exit(NOT_FOUND);
}

static int help(char **words);

static int repeat(char **words) {
  int status = 0;
  for (uint64_t left = number(words[0]); left > 0 && status == 0; left--) status = execute(words + 1);
  return status;
}

static int wait_for_all(char **words) {
  int failed = 0;
  for (int status; wait(&status) > 0;) failed |= status != 0;
  return failed;
}

static const struct command shell_commands[] = {
    {"help", 0, help, ""},
    {"repeat", 2, repeat, "COUNT COMMAND..."},
    {"wait", 0, wait_for_all, ""},
    {0},
};
static const struct command *const lists[] = {file_commands, system_commands, shell_commands, NULL};

static int help(char **words) {
  for (int i = 0; lists[i]; i++)
    for (const struct command *each = lists[i]; each->name; each++) printf("%s %s\n", each->name, each->usage);
  puts("Anything else is a program. A line may have ; & < > >> quotes and *.");
  return 0;
}

static int run_command(const struct command *command, char **words) {
  for (int i = 0; i < command->least_words; i++)
    if (!words[i]) return fprintf(stderr, "Usage: %s %s\n", command->name, command->usage), BAD_USAGE;
  int status = command->run(words);
  if (fflush(stdout) == 0 && status >= 0) return status;
  perror(command->name);
  return 1;
}

int execute(char **words) {
  for (int i = 0; lists[i]; i++)
    for (const struct command *each = lists[i]; each->name; each++)
      if (!strcmp(each->name, words[0])) return run_command(each, words + 1);
  return run_program(words);
}

// Takes a word from the line, as a pattern in which quoted characters are escaped. Says whether it has a wildcard.
static int take_word(char **line, char *word, char *pattern) {
  char *at = *line + strspn(*line, " \t"), quote = 0;
  int is_wild = 0;
  for (; *at && (quote || !strchr(" \t\n;&<>", *at)); at++) {
    if (*at == quote) quote = 0;
    else if (!quote && strchr("'\"", *at)) quote = *at;
    else {
      if (quote) *pattern++ = '\\';
      else is_wild |= *at == '*';
      *word++ = *pattern++ = *at;
    }
  }
  *word = *pattern = 0;
  *line = at;
  return is_wild;
}

// Opens `path` in the place of a standard stream.
static int redirect(int stream, const char *path, int flags) {
  int file = open(path, flags | O_NOCTTY, 0644);
  if (file < 0) return perror(path), 1;
  dup2(file, stream);
  return close(file);
}

// Runs the line's first command, and returns the rest of the line.
static char *run_first(char *line) {
  int input = dup(0), output = dup(1), status = 0;
  glob_t words = {0};
  while (*(line += strspn(line, " \t")) && !strchr("\n;&", *line)) {
    char word[MAX_LINE], pattern[2 * MAX_LINE];
    int reads = *line == '<', writes = strspn(line, ">");
    line += reads + writes;
    int is_wild = take_word(&line, word, pattern);
    if (reads || writes) {
      glob_t found = {0};
      int flags = reads ? O_RDONLY : O_WRONLY | O_CREAT | (writes > 1 ? O_APPEND : O_TRUNC);
      status |= redirect(!reads, is_wild && !glob(pattern, 0, NULL, &found) ? *found.gl_pathv : word, flags);
      globfree(&found);
    } else {
      int flags = GLOB_NOCHECK | (words.gl_pathc ? GLOB_APPEND : 0) | (is_wild ? 0 : GLOB_NOESCAPE);
      glob(is_wild ? pattern : word, flags, NULL, &words);
    }
  }
  if (words.gl_pathc && !status) {
    if (*line != '&') status = execute(words.gl_pathv);
    else if (fork() == 0) _exit(execute(words.gl_pathv));
  }
  globfree(&words);
  dup2(input, 0), dup2(output, 1), close(input), close(output);
  if (status) fprintf(stderr, "[status %d]\n", status);
  return *line ? line + 1 : line;
}

static void run_line(char *line) {
  while (*line) line = run_first(line);
}

int main(int count, char **arguments) {
  mount("dev", "/dev", "devtmpfs", 0, NULL);
  mount("proc", "/proc", "proc", 0, NULL);
  mount("sys", "/sys", "sysfs", 0, NULL);
  mount("tmp", "/tmp", "tmpfs", 0, NULL);
  setenv("PATH", "/bin", 1);
  dprintf(1, "Linux is up. Try 'help'.\n");

  static char line[MAX_LINE];
  for (int i = 1, used = 0; i < count && used < MAX_LINE; i++)
    used += snprintf(line + used, MAX_LINE - used, "%s ", arguments[i]);
  for (;;) {
    run_line(line);
    dprintf(1, "# ");
    ssize_t length = read(0, line, MAX_LINE - 1);
    if (length < 0) pause();
    line[length > 0 ? length : 0] = 0;
  }
}
