/* Preloaded, this delays each operation on the files under one folder, as a file server would,
 * and logs the time at which each file or folder is made there.
 *
 *     SLOW_FOLDER=/path SLOW_MICROSECONDS=2000 SLOW_LOG=/path/made.log LD_PRELOAD=slow_files.so
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define DESCRIPTORS 65536
static const char *folder;
static long microseconds;
static int log_file = -1;
static char is_slow[DESCRIPTORS];

__attribute__((constructor)) static void start(void) {
    folder = getenv("SLOW_FOLDER");
    microseconds = atol(getenv("SLOW_MICROSECONDS"));
    int flags = O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC;
    log_file = syscall(SYS_openat, AT_FDCWD, getenv("SLOW_LOG"), flags, 0600);
}

static int delay_if(int slow) {
    if (slow && microseconds) usleep(microseconds);
    return slow;
}

static int by_path(const char *path) {
    return delay_if(folder && !strncmp(path, folder, strlen(folder)));
}

static int by_descriptor(int file) { return delay_if(file >= 0 && file < DESCRIPTORS && is_slow[file]); }

static void log_creation(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    double seconds = now.tv_sec + 1e-9 * now.tv_nsec;
    syscall(SYS_write, log_file, &seconds, sizeof seconds);
}

#define WRAP(type, name, parameters, arguments, before) \
    type name parameters {                              \
        static type(*real) parameters;                  \
        if (!real) real = dlsym(RTLD_NEXT, #name);      \
        before;                                         \
        return real arguments;                          \
    }

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = va_arg(rest, int), slow = by_path(path);
    va_end(rest);
    if (slow && (flags & O_CREAT)) log_creation();
    int file = syscall(SYS_openat, AT_FDCWD, path, flags, mode);
    if (file >= 0 && file < DESCRIPTORS) is_slow[file] = slow;
    return file;
}

WRAP(int, close, (int file), (file), if (by_descriptor(file)) is_slow[file] = 0)
WRAP(int, fsync, (int file), (file), by_descriptor(file))
WRAP(int, fstat64, (int file, struct stat64 *facts), (file, facts), by_descriptor(file))
WRAP(ssize_t, read, (int file, void *data, size_t size), (file, data, size), by_descriptor(file))
WRAP(ssize_t, write, (int file, const void *data, size_t size), (file, data, size), by_descriptor(file))
WRAP(int, stat64, (const char *path, struct stat64 *facts), (path, facts), by_path(path))
WRAP(int, lstat64, (const char *path, struct stat64 *facts), (path, facts), by_path(path))
WRAP(int, rename, (const char *path, const char *target), (path, target), by_path(path))
WRAP(int, unlink, (const char *path), (path), by_path(path))
WRAP(int, rmdir, (const char *path), (path), by_path(path))
WRAP(int, mkdir, (const char *path, mode_t mode), (path, mode), if (by_path(path)) log_creation())
WRAP(DIR *, opendir, (const char *path), (path), by_path(path))
