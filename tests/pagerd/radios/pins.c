/* Preloaded, it stands in for the kernel's modem lines and GPIO requests, which a pty and a plain
 * file refuse, and appends each change to the file "pins". */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

static int note(const char *line, unsigned long long level) {
    int file = open("pins", O_WRONLY | O_CREAT | O_APPEND, 0600);
    dprintf(file, "%s=%llu ", line, level);
    return close(file);
}

int ioctl(int device, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == TIOCMBIS || request == TIOCMBIC) {
        return note(*(int *)argument == TIOCM_RTS ? "rts" : "dtr", request == TIOCMBIS);
    }
    if (request == GPIO_V2_GET_LINE_IOCTL) {
        struct gpio_v2_line_request *lines = argument;
        const struct gpio_v2_line_attribute *first = &lines->config.attrs[0].attr;
        if (lines->config.flags != GPIO_V2_LINE_FLAG_OUTPUT || lines->num_lines != 1 ||
            first->id != GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES) {
            return -1;
        }
        lines->fd = dup(device);
        return note("pin", lines->offsets[0]) | note("gpio", first->values);
    }
    if (request == GPIO_V2_LINE_SET_VALUES_IOCTL) {
        const struct gpio_v2_line_values *values = argument;
        return note("gpio", values->bits & values->mask);
    }
    int (*next)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    return next(device, request, argument);
}
