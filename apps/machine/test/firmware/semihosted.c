// Makes each kind of semihosting call, and prints what it gets.
typedef long word;

asm(".globl _start\n_start: li sp, 0x80400000\n j main\n"
    ".option push\n.option norvc\n.balign 16\ncall: slli zero, zero, 31\n ebreak\n srai zero, zero, 7\n ret\n.option pop");
word call(word operation, const volatile void *parameter);

enum { OPEN = 1, CLOSE, WRITEC, WRITE0, WRITE, READ, READC, ISTTY = 9, SEEK, FLEN = 12, REMOVE = 14, RENAME };
enum { CLOCK = 16, TIME, SYSTEM, ERRNO, CMDLINE = 21, EXIT = 24, ELAPSED = 48, TICKFREQ };
#define CALL(operation, ...) call(operation, (volatile word[]){__VA_ARGS__})
#define TEXT(text) (word)(text), sizeof(text) - 1
#define OPEN_FILE(name, mode) CALL(OPEN, (word)name, mode, sizeof(name) - 1)

static word out;
static char buffer[64];

static void show(const char *name, word value) {
  char digits[24], *at = digits + sizeof digits;
  word length = 0;
  *--at = ' ';
  for (word rest = value < 0 ? -value : value; *--at = '0' + rest % 10, rest /= 10;) {}
  if (value < 0) *--at = '-';
  *--at = '=';
  while (name[length]) length++;
  CALL(WRITE, out, (word)name, length);
  CALL(WRITE, out, (word)at, digits + sizeof digits - at);
}

void main(void) {
  out = OPEN_FILE(":tt", 4);
  call(WRITEC, "c");
  call(WRITE0, "onsole\n");
  volatile word line[] = {(word)buffer, sizeof buffer};
  call(CMDLINE, line);
  CALL(WRITE, out, (word)buffer, line[1]);
  show(" tty", CALL(ISTTY, out));
  show("char", call(READC, 0));
  show("unread", CALL(READ, OPEN_FILE(":tt", 0), (word)buffer, 1));
  show("next", buffer[0]);
  word features = OPEN_FILE(":semihosting-features", 0);
  CALL(SEEK, features, 4);
  CALL(READ, features, (word)buffer, 1);
  show("features", buffer[0]);
  show("time", call(TIME, 0));
  show("clock", call(CLOCK, 0));
  call(ELAPSED, line);
  show("elapsed", line[0] > 0 && line[0] < call(TICKFREQ, 0));
  show("system", CALL(SYSTEM, TEXT("echo > ran")));
  show("wild", CALL(WRITE, out, 0, 5));

  word file = OPEN_FILE("made", 6);
  show("open", file > 0 ? 0 : call(ERRNO, 0));
  show("unwritten", CALL(WRITE, file, TEXT("hello")));
  show("length", CALL(FLEN, file));
  CALL(SEEK, file, 1);
  show("short", CALL(READ, file, (word)buffer, 10));
  CALL(CLOSE, file);
  show("rename", CALL(RENAME, TEXT("made"), TEXT("kept")));
  show("up", OPEN_FILE("../outside", 0));
  show("link", OPEN_FILE("link", 4));
  show("through", CALL(REMOVE, TEXT("parent/outside")));
  CALL(EXIT, 0x20026, 42);
}
