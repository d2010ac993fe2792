/* Preloaded, it makes an ordinary file a spidev node with the stand-in behind it, going by Linux's own header. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#include <sys/socket.h>
#include <sys/un.h>

/* The stand-in serves one link at a time, so each process drops its own once it has stopped the chip. */
static int transfer(const struct spi_ioc_transfer *message) {
    static struct { double clock_hz, sent_s; unsigned char data[4097]; } packet;
    static int link = -1;
    struct sockaddr_un place = {AF_UNIX};
    struct timespec now;
    if (message->len > 4096 || message->bits_per_word != 8 || message->cs_change || message->delay_usecs)
        return errno = EINVAL, -1;
    if (link < 0) {
        strcpy(place.sun_path, getenv("STAND_IN"));
        link = socket(AF_UNIX, SOCK_SEQPACKET, 0);
        if (connect(link, (struct sockaddr *)&place, sizeof place) || read(link, packet.data, 1) != 1 || packet.data[0])
            return errno = EIO, -1;
    }
    clock_gettime(CLOCK_MONOTONIC, &now);
    packet.clock_hz = message->speed_hz, packet.sent_s = now.tv_sec + 1e-9 * now.tv_nsec;
    memcpy(packet.data, (void *)message->tx_buf, message->len);
    int stops = packet.data[0] == 0x01 && packet.data[3] & 8;
    if (write(link, &packet, 16 + message->len) < 0 || read(link, packet.data, 4097) != 1 + message->len)
        return errno = EIO, -1;
    memcpy((void *)message->rx_buf, packet.data + 1, message->len);
    if (stops)
        close(link), link = -1;
    return message->len;
}

int ioctl(int descriptor, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (request == SPI_IOC_WR_MODE)
        return *(unsigned char *)argument == SPI_MODE_0 ? 0 : (errno = EINVAL, -1);
    if (request == SPI_IOC_MESSAGE(1))
        return transfer(argument);
    return ((int (*)(int, unsigned long, void *))dlsym(RTLD_NEXT, "ioctl"))(descriptor, request, argument);
}
