/* Stands in for the operating system's random bytes, under LD_PRELOAD. Each call gives zeros, but for
 * a 1 at the place that ONE_AT names. So a test can see which bytes a secret follows from. */
#include <stdlib.h>
#include <string.h>
#include <sys/types.h>

ssize_t getrandom(void *buffer, size_t length, unsigned flags) {
    size_t place = strtoul(getenv("ONE_AT"), NULL, 10);
    (void)flags;
    if (length > 0) memset(buffer, 0, length);
    if (place < length) ((unsigned char *)buffer)[place] = 1;
    return (ssize_t)length;
}
