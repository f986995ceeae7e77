/* A line editor and a few commands. */
#include "board.h"

enum { LINE_SIZE = 256, CTRL_C = 3, CTRL_U = 21, ESCAPE = 27, DELETE = 127 };
enum { MAX_SLEEP_MS = 86400000, MAX_STATUS = 255, SECONDS_PER_DAY = 86400, DEFAULT_WIDTH = 4 };
enum { FDT_STRUCTURE_WORD = 2, FDT_BEGIN_NODE = 1, FDT_PROPERTY = 3, FDT_END = 9 };

static const uint8_t *device_tree;

static int equal(const char *a, const char *b) {
  for (; *a == *b; a++, b++)
    if (!*a) return 1;
  return 0;
}

/* Reads a decimal number up to `limit`, or complains and answers 0. */
static int parse_number(const char *text, uint64_t limit, uint64_t *value) {
  const char *at = text;
  for (*value = 0; *at >= '0' && *at <= '9' && *value <= limit; at++) *value = *value * 10 + (*at - '0');
  while (*at == ' ') at++;
  if (at > text && !*at && *value <= limit) return 1;
  print("Give a number from 0 to ");
  print_number(limit, 10, 1);
  print(".\n");
  return 0;
}

static void print_field(const char *before, uint64_t value, unsigned digits) {
  print(before);
  print_number(value, 10, digits);
}

static void run_echo(const char *text) {
  print(text);
  print("\n");
}

static void run_uptime(const char *) {
  uint64_t ms = uptime_ms();
  print_field("Up ", ms / 1000, 1);
  print_field(".", ms % 1000, 3);
  print_field(" s. Interrupts: ", timer_interrupts, 1);
  print_field(" timer, ", serial_interrupts, 1);
  print(" serial.\n");
}

static unsigned days_in_month(unsigned year, unsigned month) {
  static const uint8_t days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  int leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  return days[month % 12] + (leap && month % 12 == 1);
}

static void run_date(const char *) {
  uint64_t now = seconds_since_1970();
  unsigned day = now / SECONDS_PER_DAY, second = now % SECONDS_PER_DAY, months = 0;
  for (unsigned length; day >= (length = days_in_month(1970 + months / 12, months)); months++) day -= length;
  print_field("", 1970 + months / 12, 4);
  print_field("-", months % 12 + 1, 2);
  print_field("-", day + 1, 2);
  print_field(" ", second / 3600, 2);
  print_field(":", second / 60 % 60, 2);
  print_field(":", second % 60, 2);
  print(" UTC\n");
}

static uint32_t tree_word(unsigned index) {
  const uint8_t *at = device_tree + 4 * index;
  return (uint32_t)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

/* Lists the nodes that have an address. */
static void run_devices(const char *) {
  unsigned at = tree_word(FDT_STRUCTURE_WORD) / 4;
  for (uint32_t token; (token = tree_word(at++)) != FDT_END;) {
    if (token == FDT_PROPERTY) at += 2 + (tree_word(at) + 3) / 4;
    if (token != FDT_BEGIN_NODE) continue;
    const char *name = (const char *)device_tree + 4 * at;
    unsigned length = 0, has_address = 0;
    while (name[length]) has_address |= name[length++] == '@';
    if (has_address) run_echo(name);
    at += length / 4 + 1;
  }
}

static void run_sleep(const char *text) {
  uint64_t ms;
  if (parse_number(text, MAX_SLEEP_MS, &ms)) sleep_ms(ms);
}

static unsigned digit_of(char c) {
  if (c >= '0' && c <= '9') return c - '0';
  c |= 'a' - 'A';
  return c >= 'a' && c <= 'f' ? c - 'a' + 10 : 16;
}

/* Reads up to `most` numbers, in decimal or after 0x, and answers how many: 0 if there is anything else. */
static unsigned parse_numbers(const char *at, uint64_t *values, unsigned most) {
  unsigned count = 0;
  for (; *at && count < most; count++) {
    unsigned base = at[0] == '0' && (at[1] == 'x' || at[1] == 'X') ? 16 : 10;
    if (base == 16) at += 2;
    uint64_t value = 0;
    do {
      if (*at == '_') at++;
      unsigned digit = digit_of(*at++);
      if (digit >= base || value > (UINT64_MAX - digit) / base) return 0;
      value = value * base + digit;
    } while (*at && *at != ' ');
    values[count] = value;
    while (*at == ' ') at++;
  }
  return *at ? 0 : count;
}

/* Carries out peek or poke. Its numbers are an address, a value if it writes, and perhaps a width. */
static void run_access(const char *text, int writes) {
  uint64_t numbers[3];
  unsigned needed = 1 + writes, count = parse_numbers(text, numbers, needed + 1);
  uint64_t width = count > needed ? numbers[needed] : DEFAULT_WIDTH;
  if (count < needed || width - 1 > 7 || width & (width - 1)) {
    print(writes ? "Give an address, a value" : "Give an address");
    print(" and perhaps a width of 1, 2, 4 or 8 bytes. Hex begins with 0x.\n");
    return;
  }
  uint64_t value = writes ? numbers[1] : 0;
  if (width < 8 && value >> 8 * width) print("The value is too big for that width.\n");
  else if (!try_access(numbers[0], width, &value, writes))
    print("The access faulted: nothing at that address takes one of that width.\n");
  else if (!writes) {
    print("0x");
    print_number(value, 16, 2 * width);
    print("\n");
  }
}

static void run_peek(const char *text) { run_access(text, 0); }

static void run_poke(const char *text) { run_access(text, 1); }

static void run_reboot(const char *) {
  print("Rebooting.\n");
  reboot();
}

static void run_poweroff(const char *text) {
  uint64_t status = 0;
  if (*text && !parse_number(text, MAX_STATUS, &status)) return;
  print("Powering off.\n");
  power_off(status);
}

static void run_help(const char *);

static const struct command {
  const char *name, *help;
  void (*run)(const char *arguments);
} commands[] = {
    {"help", "               List the commands", run_help},
    {"echo", " TEXT          Print the text", run_echo},
    {"devices", "            List what is in the device tree", run_devices},
    {"date", "               Read the real-time clock", run_date},
    {"sleep", " MS           Wait for a timer interrupt", run_sleep},
    {"uptime", "             Show the time and the interrupts since reset", run_uptime},
    {"peek", " ADDR [W]      Read W bytes, or 4, at an address", run_peek},
    {"poke", " ADDR N [W]    Write a number there", run_poke},
    {"reboot", "             Reset the machine", run_reboot},
    {"poweroff", " [STATUS]  Power off, with an exit status", run_poweroff},
    {0},
};

static void run_help(const char *) {
  for (const struct command *command = commands; command->name; command++) {
    print(command->name);
    run_echo(command->help);
  }
}

/* The next key. CR, LF and CR LF are each one '\n', and escape sequences such as arrows are skipped. */
static char get_key(void) {
  static char previous;
  for (;;) {
    char c = get_char();
    int ends_crlf = c == '\n' && previous == '\r';
    previous = c;
    if (c == ESCAPE) {
      c = get_char();
      if (c == '[' || c == 'O') {
        do c = get_char();
        while (c >= ' ' && c < '@');
        continue;
      }
    }
    if (!ends_crlf) return c == '\r' ? '\n' : c;
  }
}

/* Takes back one UTF-8 character, and answers the new length. */
static unsigned erase(const char *line, unsigned length) {
  if (length) print("\b \b");
  while (length && (line[--length] & 0xc0) == 0x80) continue;
  return length;
}

/* Reads a line, and answers whether it is one to run. */
static int read_line(char *line) {
  unsigned length = 0, too_long = 0;
  for (char c; (c = get_key()) != '\n';) {
    if (c == CTRL_C) {
      print("^C\n");
      return 0;
    }
    if (c == CTRL_U)
      while (length) length = erase(line, length);
    else if (c == DELETE || c == '\b') length = erase(line, length);
    else if (length == LINE_SIZE - 1) too_long = 1;
    else if (c >= ' ') put_char(line[length++] = c);
    if (!length) too_long = 0;
  }
  line[length] = 0;
  print(too_long ? "\nThat line is too long.\n" : "\n");
  return !too_long;
}

static void run_line(char *name) {
  while (*name == ' ') name++;
  char *arguments = name;
  while (*arguments && *arguments != ' ') arguments++;
  while (*arguments == ' ') *arguments++ = 0;
  if (!*name) return;
  for (const struct command *command = commands; command->name; command++) {
    if (!equal(command->name, name)) continue;
    command->run(arguments);
    return;
  }
  print("There is no command '");
  print(name);
  print("'. Try 'help'.\n");
}

_Noreturn void run_shell(const uint8_t *tree) {
  static char line[LINE_SIZE];
  device_tree = tree;
  start_board();
  print("Hello from the QOM guest, on a RISC-V virt board. Type 'help' for its commands.\n");
  /* The first timer interrupt shows that the timer works before any command needs it. */
  sleep_ms(1);
  for (;;) {
    print("guest> ");
    if (read_line(line)) run_line(line);
  }
}
