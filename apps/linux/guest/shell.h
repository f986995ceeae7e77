// What the parts of the first process share.
#pragma once
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// A command gets the words after its name, which end with NULL. It returns 0, or -1 with errno set, or a status.
struct command {
  const char *name;
  int least_words;
  int (*run)(char **words);
  const char *usage;
};

// Each list ends with an empty entry.
extern const struct command file_commands[], system_commands[];

// Runs a command or a program, reports any error, and returns its status.
int execute(char **words);

// Reads decimal or 0x hexadecimal, with an optional K or M.
uint64_t number(const char *text);
