// The commands that work on files.
#include "shell.h"
#include <dirent.h>
#include <sys/stat.h>

enum { CHUNK = 1 << 20 };
static const uint64_t ALL = UINT64_MAX;
// Aligned for O_DIRECT.
static uint8_t buffer[CHUNK] __attribute__((aligned(4096)));

// Closes a file, and passes on the result of the work on it.
static int closing(int file, int result) {
  int error = errno;
  if (file > 2 && close(file) < 0) return -1;
  errno = error;
  return result;
}

// Reads up to `limit` bytes from `file`, `step` at a time, and hands each piece in the buffer to `take`.
static int each_piece(int file, uint64_t limit, size_t step, int (*take)(size_t, void *), void *context) {
  if (file < 0) return -1;
  ssize_t length = 0;
  while (limit > 0 && (length = read(file, buffer, limit < step ? limit : step)) > 0) {
    if (take(length, context) < 0) return closing(file, -1);
    limit -= length;
  }
  return closing(file, length < 0 ? -1 : 0);
}

static int write_piece(size_t length, void *file) {
  for (ssize_t done = 0, written; done < length; done += written)
    if ((written = write(*(int *)file, buffer + done, length - done)) < 0) return -1;
  return 0;
}

static int open_at(const char *path, int flags, uint64_t offset) {
  int file = open(path, flags | O_NOCTTY, 0755);
  return file >= 0 && offset > 0 && lseek(file, offset, SEEK_SET) < 0 ? closing(file, -1) : file;
}

static int cat(char **words) {
  int output = 1;
  for (; *words; words++)
    if (each_piece(open_at(*words, O_RDONLY, 0), ALL, CHUNK, write_piece, &output) < 0) return -1;
  return 0;
}

static int cp(char **words) {
  int input = open_at(words[0], O_RDONLY, 0);
  int output = input < 0 ? -1 : open_at(words[1], O_WRONLY | O_CREAT | O_TRUNC, 0);
  if (output < 0) return closing(input, -1);
  return closing(output, each_piece(input, ALL, CHUNK, write_piece, &output));
}

// What follows `name` in the first word that begins with it.
static const char *operand(char **words, const char *name, const char *otherwise) {
  for (; *words; words++)
    if (!strncmp(*words, name, strlen(name))) return *words + strlen(name);
  return otherwise;
}

static int dd(char **words) {
  uint64_t step = number(operand(words, "bs=", "512"));
  if (step == 0 || step > CHUNK) return errno = EINVAL, -1;
  const char *count = operand(words, "count=", NULL);
  const char *from = operand(words, "if=", NULL), *to = operand(words, "of=", NULL);
  uint64_t skip = step * number(operand(words, "skip=", "0")), seek = step * number(operand(words, "seek=", "0"));
  int input = from ? open_at(from, O_RDONLY, skip) : 0;
  int output = input < 0 ? -1 : to ? open_at(to, O_WRONLY | O_CREAT, seek) : 1;
  if (output < 0) return closing(input, -1);
  // Files that have no cache to bypass refuse this, which does no harm.
  if (operand(words, "direct", NULL)) fcntl(input, F_SETFL, O_DIRECT), fcntl(output, F_SETFL, O_DIRECT);
  int result = each_piece(input, count ? step * number(count) : ALL, step, write_piece, &output);
  return closing(output, result == 0 && operand(words, "fsync", NULL) ? fsync(output) : result);
}

static int add_to_crc(size_t length, void *sum) {
  static uint32_t table[256];
  if (!table[1])
    for (uint32_t byte = 0; byte < 256; byte++) {
      uint32_t entry = byte;
      for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1 ? 0xedb88320 : 0);
      table[byte] = entry;
    }
  uint32_t crc = *(uint32_t *)sum;
  for (size_t i = 0; i < length; i++) crc = crc >> 8 ^ table[(crc ^ buffer[i]) & 0xff];
  *(uint32_t *)sum = crc;
  return 0;
}

static int crc32(char **words) {
  uint32_t crc = ~0;
  uint64_t limit = words[1] ? number(words[1]) : ALL;
  if (each_piece(open_at(words[0], O_RDONLY, 0), limit, CHUNK, add_to_crc, &crc) < 0) return -1;
  printf("%08x\n", ~crc);
  return 0;
}

static int print_piece(size_t length, void *printed) {
  for (size_t i = 0; i < length; i++) {
    uint64_t at = (*(uint64_t *)printed)++;
    printf("%s%02x", at == 0 ? "" : at % 16 ? " " : "\n", buffer[i]);
  }
  return 0;
}

static int hexdump(char **words) {
  uint64_t printed = 0, limit = words[1] ? number(words[1]) : ALL;
  int file = open_at(words[0], O_RDONLY, words[1] && words[2] ? number(words[2]) : 0);
  int result = each_piece(file, limit, CHUNK, print_piece, &printed);
  if (printed) putchar('\n');
  return result;
}

static int echo(char **words) {
  int ends_line = !*words || strcmp(*words, "-n");
  for (words += !ends_line; *words; words++) printf(words[1] ? "%s " : "%s", *words);
  if (ends_line) putchar('\n');
  return 0;
}

static int list(const char *path) {
  struct dirent **entries;
  int count = scandir(path, &entries, NULL, alphasort);
  if (count < 0) return errno == ENOTDIR && !access(path, F_OK) ? puts(path), 0 : -1;
  for (int i = 0; i < count; free(entries[i++]))
    if (entries[i]->d_name[0] != '.') puts(entries[i]->d_name);
  free(entries);
  return 0;
}

static int for_each(char **paths, int (*work)(const char *)) {
  for (; *paths; paths++)
    if (work(*paths) < 0) return -1;
  return 0;
}

static int ls(char **words) { return *words ? for_each(words, list) : list("."); }
static int rm(char **words) { return for_each(words, remove); }
static int cd(char **words) { return chdir(words[0]); }
static int make_folder(char **words) { return mkdir(words[0], 0755); }

const struct command file_commands[] = {
    {"cat", 1, cat, "FILE..."},
    {"cd", 1, cd, "FOLDER"},
    {"cp", 2, cp, "FROM TO"},
    {"crc32", 1, crc32, "FILE [BYTES]"},
    {"dd", 1, dd, "[if=FILE] [of=FILE] [bs=BYTES] [count=N] [skip=N] [seek=N] [direct] [fsync]"},
    {"echo", 0, echo, "[-n] WORD..."},
    {"hexdump", 1, hexdump, "FILE [BYTES [SKIP]]"},
    {"ls", 0, ls, "[PATH...]"},
    {"mkdir", 1, make_folder, "FOLDER"},
    {"rm", 1, rm, "PATH..."},
    {0},
};
