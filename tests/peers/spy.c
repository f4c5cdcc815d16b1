// Loaded into sigdb with LD_PRELOAD, on glibc. It appends every block that is freed with something
// in it to the file `freed`, and the operating system's random bytes to `random`. At exit it writes
// to `dumps` whether the process could dump core.

#define _GNU_SOURCE
#include <fcntl.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

void __libc_free(void *block);

static int freed = -1, drawn = -1;

__attribute__((constructor)) static void start(void) {
    freed = open("freed", O_WRONLY | O_CREAT | O_TRUNC | O_APPEND, 0600);
    drawn = open("random", O_WRONLY | O_CREAT | O_TRUNC | O_APPEND, 0600);
    // Allow dumps as far as this account may, so that only sigdb can have turned them off.
    struct rlimit core;
    getrlimit(RLIMIT_CORE, &core);
    core.rlim_cur = core.rlim_max;
    setrlimit(RLIMIT_CORE, &core);
}

__attribute__((destructor)) static void end(void) {
    struct rlimit core;
    getrlimit(RLIMIT_CORE, &core);
    int dumps = open("dumps", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    dprintf(dumps, "limit %d, dumpable %d", core.rlim_cur != 0, prctl(PR_GET_DUMPABLE));
}

ssize_t getrandom(void *bytes, size_t size, unsigned flags) {
    ssize_t got = syscall(SYS_getrandom, bytes, size, flags);
    if (got > 0 && drawn >= 0 && write(drawn, bytes, got) < 0) abort();
    return got;
}

void free(void *block) {
    const char *bytes = block;
    size_t size = malloc_usable_size(block), blank = 0;
    while (blank < size && bytes[blank] == 0) blank++;
    if (blank < size && freed >= 0 && write(freed, bytes + blank, size - blank) < 0) abort();
    __libc_free(block);
}

// It always moves the block, as the real one may.
void *realloc(void *block, size_t size) {
    size_t old = malloc_usable_size(block);
    void *moved = malloc(size);
    if (moved && block) {
        memcpy(moved, block, old < size ? old : size);
        free(block);
    }
    return moved;
}
