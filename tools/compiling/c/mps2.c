/* The start of a Cortex-M on QEMU's MPS2 board: the top of its RAM, and the C library's entry. */
extern void _start(void);

__attribute__((section(".vectors"))) void (*const vectors[])(void) = {(void (*)(void))0x20400000, _start};
