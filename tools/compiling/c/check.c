/* Runs each function on its golden vector, compares every bit with Python's, and times it.
 *
 * Where the C library has no clock(), define NOW() and TICKS_PER_S, as for a Cortex-M's cycle counter:
 *   -D'NOW()=(*(volatile uint32_t *)0xE0001004)' -DTICKS_PER_S=480000000
 * The counter must be running.
 */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "lifesign.h"

#ifndef NOW
#define NOW() ((uint32_t)clock())
#define TICKS_PER_S CLOCKS_PER_SEC
#endif
#define TIMED_TICKS ((uint32_t)(TICKS_PER_S / 5))
#define MOST_RUNS 16384L /* in case the clock stands still */
#define MOST_OUTPUTS 3

typedef struct {
    const char *name;
    const void *found, *expected;
    size_t bytes, value_bytes;
} Output;
#define OUTPUT(name, found, expected) {name, found, expected, sizeof expected, sizeof expected[0]}

typedef struct {
    const char *name;
    void (*run)(void);
    long count;
    const char *counted;
    Output outputs[MOST_OUTPUTS];
} Case;

#include "vectors.h"

static int is_right(const Case *each) {
    for (const Output *output = each->outputs; output < each->outputs + MOST_OUTPUTS; output++) {
        const unsigned char *found = output->found, *expected = output->expected;
        for (size_t at = 0; at < output->bytes; at++) {
            if (found[at] != expected[at]) {
                printf("WRONG from %s[%lu] on\n", output->name, (unsigned long)(at / output->value_bytes));
                return 0;
            }
        }
    }
    return 1;
}

/* In integers, since a small printf knows no floats. */
static void print_time(const Case *each) {
    uint32_t ticks = 0;
    long runs = 1;
    for (; runs <= MOST_RUNS && ticks < TIMED_TICKS; runs *= 2) {
        uint32_t start = NOW();
        for (long run = 0; run < runs; run++) each->run();
        ticks = NOW() - start;
    }
    if (!ticks) {
        printf("same bits; the clock stands still, so define NOW() in check.c\n");
        return;
    }
    uint64_t ns = (uint64_t)ticks * 1000000000 / TICKS_PER_S / (uint64_t)(runs / 2) / (uint64_t)each->count;
    printf("same bits %9lu.%03lu us for each %s\n", (unsigned long)(ns / 1000), (unsigned long)(ns % 1000), each->counted);
}

int main(void) {
    int wrong = 0;
    for (const Case *each = cases; each < cases + sizeof cases / sizeof cases[0]; each++) {
        memset(&ram, 0, sizeof ram);
        each->run();
        printf("%-26s", each->name);
        if (is_right(each))
            print_time(each);
        else
            wrong++;
    }
    puts(wrong ? "FAILED: the library does not give Python's bits here." : "Every bit is the same as in Python.");
    return wrong > 0;
}
