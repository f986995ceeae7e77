/* The drivers of the virt board, and the text output that is built on them. */
#pragma once
#include <stdint.h>

/* How many interrupts of each kind have been taken. */
extern volatile uint64_t timer_interrupts, serial_interrupts;

/* Sets up the serial port, the interrupt controller and the timer. */
void start_board(void);

/* Waits in wfi for a byte from the serial port. */
char get_char(void);
void put_char(char c);

/* Waits in wfi for a timer interrupt. */
void sleep_ms(uint64_t ms);
uint64_t uptime_ms(void);
uint64_t seconds_since_1970(void);

/* Reads or writes 1, 2, 4 or 8 bytes at any address, and answers 0 if that faults. */
int try_access(uint64_t address, unsigned width, uint64_t *value, int writes);

_Noreturn void power_off(unsigned status);
_Noreturn void reboot(void);

void print(const char *text);
/* Prints at least `digits` digits. */
void print_number(uint64_t value, unsigned base, unsigned digits);
