// Preloaded into the worker on Linux. It logs each call that changes or flushes a file under
// RECORDER_SCOPE, and each line of standard output, in the order in which they took effect.
//
// An entry of RECORDER_LOG is the line "KIND CALL INODE NUMBER LENGTH", and then LENGTH bytes.
// CALL counts the calls that can be made to fail, and is 0 for the others. The call with the
// number RECORDER_FAIL_CALL fails with RECORDER_FAIL_ERRNO.

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

// Held from before a call until it has been logged.
static pthread_mutex_t order = PTHREAD_MUTEX_INITIALIZER;
static const char *scope;
static int log_file;
static long calls;
static long fail_call;
static int fail_errno;

__attribute__((constructor)) static void start(void) {
    int flags = O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC;
    log_file = syscall(SYS_openat, AT_FDCWD, getenv("RECORDER_LOG"), flags, 0600);
    fail_call = atol(getenv("RECORDER_FAIL_CALL"));
    fail_errno = atoi(getenv("RECORDER_FAIL_ERRNO"));
    scope = getenv("RECORDER_SCOPE");
}

static void log_bytes(const void *bytes, size_t length) {
    if (syscall(SYS_write, log_file, bytes, length) != (long)length) abort();
}

static void log_header(const char *kind, long call, ino_t inode, long number, size_t length) {
    char line[128];
    log_bytes(line, sprintf(line, "%s %ld %lu %ld %zu\n", kind, call, inode, number, length));
}

static void log_text(const char *kind, long call, ino_t inode, long number, const char *text) {
    log_header(kind, call, inode, number, strlen(text));
    log_bytes(text, strlen(text));
}

static long unlock(long result) {
    pthread_mutex_unlock(&order);
    return result;
}

// Counts a call, and returns true if it is the one to fail.
static bool fails(const char *what, const char *path) {
    if (++calls != fail_call) return false;
    char text[PATH_MAX + 32];
    snprintf(text, sizeof text, "%s of %s", what, path);
    log_text("failure", 0, 0, 0, text);
    errno = fail_errno;
    return true;
}

// An open file or directory.
struct file {
    struct stat status;
    char path[PATH_MAX];
};

// Describes a descriptor, and takes the lock if it is in scope.
static bool lock_file(int fd, struct file *file) {
    char link[32];
    sprintf(link, "/proc/self/fd/%d", fd);
    ssize_t length = scope ? readlink(link, file->path, PATH_MAX - 1) : -1;
    if (length < 0) return false;
    file->path[length] = 0;
    if (strncmp(file->path, scope, strlen(scope)) != 0) return false;
    pthread_mutex_lock(&order);
    if (fstat(fd, &file->status) != 0) abort();
    return true;
}

// Zero for a file without a name, of which a power cut leaves nothing.
static ino_t inode_of(const struct file *file) {
    return file->status.st_nlink ? file->status.st_ino : 0;
}

// A name in a directory.
struct entry {
    ino_t directory;
    const char *name;
};

// Finds the directory of a path, and returns whether it is in scope.
static bool find_entry(int at, const char *path, struct entry *entry) {
    const char *slash = strrchr(path, '/');
    entry->name = slash ? slash + 1 : path;
    char parent[PATH_MAX];
    snprintf(parent, sizeof parent, "%.*s.", (int)(entry->name - path), path);
    int fd = syscall(SYS_openat, at, parent, O_PATH | O_CLOEXEC);
    if (fd < 0) return false;
    struct file directory;
    bool is_in_scope = lock_file(fd, &directory);
    if (is_in_scope) entry->directory = unlock(directory.status.st_ino);
    close(fd);
    return is_in_scope;
}

// Zero if nothing has the path.
static ino_t inode_at(int at, const char *path) {
    struct stat status;
    return fstatat(at, path, &status, AT_SYMLINK_NOFOLLOW) == 0 ? status.st_ino : 0;
}

// Writes at `offset`, or at the file's position if that is negative.
static ssize_t write_plainly(int fd, const struct iovec *parts, int count, off_t offset) {
    if (offset < 0) return syscall(SYS_writev, fd, parts, count);
    return syscall(SYS_pwritev, fd, parts, count, offset, 0L);
}

static void log_parts(const struct iovec *parts, size_t length) {
    for (; length > 0; parts++) {
        size_t part = parts->iov_len < length ? parts->iov_len : length;
        log_bytes(parts->iov_base, part);
        length -= part;
    }
}

static ssize_t write_parts(int fd, const struct iovec *parts, int count, off_t offset) {
    if (fd == STDOUT_FILENO) {
        pthread_mutex_lock(&order);
        ssize_t length = write_plainly(fd, parts, count, offset);
        if (length < 0) abort();
        log_header("output", 0, 0, 0, length);
        log_parts(parts, length);
        return unlock(length);
    }
    struct file file;
    if (!lock_file(fd, &file)) return write_plainly(fd, parts, count, offset);
    bool has_failed = fails("write", file.path);
    // After ENOSPC nothing is written. After EIO the bytes are in the cache, and may reach the disk.
    if (has_failed && fail_errno != EIO) return unlock(-1);
    ssize_t length = write_plainly(fd, parts, count, offset);
    if (length < 0) return unlock(-1);
    if (offset < 0) offset = lseek(fd, 0, SEEK_CUR) - length;
    bool is_flushed = !has_failed && (fcntl(fd, F_GETFL) & O_DSYNC);
    log_header(is_flushed ? "write-through" : "write", calls, inode_of(&file), offset, length);
    log_parts(parts, length);
    if (has_failed) errno = fail_errno;
    return unlock(has_failed ? -1 : length);
}

ssize_t write(int fd, const void *bytes, size_t length) {
    return write_parts(fd, &(struct iovec){(void *)bytes, length}, 1, -1);
}

ssize_t pwrite(int fd, const void *bytes, size_t length, off_t offset) {
    return write_parts(fd, &(struct iovec){(void *)bytes, length}, 1, offset);
}

ssize_t writev(int fd, const struct iovec *parts, int count) {
    return write_parts(fd, parts, count, -1);
}

ssize_t pwritev(int fd, const struct iovec *parts, int count, off_t offset) {
    return write_parts(fd, parts, count, offset);
}

// Callers fall back to reads and writes.
ssize_t copy_file_range(int from, off_t *read, int to, off_t *written, size_t length, unsigned flags) {
    errno = ENOSYS;
    return -1;
}

int ftruncate(int fd, off_t length) {
    struct file file;
    if (!lock_file(fd, &file)) return syscall(SYS_ftruncate, fd, length);
    if (fails("truncation", file.path) || syscall(SYS_ftruncate, fd, length) != 0) return unlock(-1);
    log_header("truncate", calls, inode_of(&file), length, 0);
    return unlock(0);
}

// A flush in scope is only logged: the model of the disk carries it out.
int fsync(int fd) {
    struct file file;
    if (!lock_file(fd, &file)) return syscall(SYS_fsync, fd);
    bool has_failed = fails("flush", file.path);
    const char *kind = has_failed ? "failed-flush" : "flush";
    log_text(kind, calls, inode_of(&file), S_ISDIR(file.status.st_mode), file.path);
    return unlock(has_failed ? -1 : 0);
}

int fdatasync(int fd) {
    return fsync(fd);
}

// Writes through a map cannot be seen, so the file is logged as one whose bytes are unknown.
void *mmap(void *address, size_t length, int protection, int flags, int fd, off_t offset) {
    struct file file;
    if ((protection & PROT_WRITE) && (flags & MAP_SHARED) && lock_file(fd, &file)) {
        log_header("map", 0, inode_of(&file), 0, 0);
        unlock(0);
    }
    return (void *)syscall(SYS_mmap, address, length, protection, flags, fd, offset);
}

static int open_at(int at, const char *path, int flags, va_list rest) {
    bool has_mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    mode_t mode = has_mode ? va_arg(rest, mode_t) : 0;
    struct entry entry;
    if (!(flags & (O_CREAT | O_TRUNC)) || !find_entry(at, path, &entry)) {
        return syscall(SYS_openat, at, path, flags, mode);
    }
    pthread_mutex_lock(&order);
    bool is_new = !inode_at(at, path);
    if (is_new && fails("creation", path)) return unlock(-1);
    int fd = syscall(SYS_openat, at, path, flags, mode);
    if (fd < 0) return unlock(-1);
    if (is_new) {
        log_text("create", calls, entry.directory, inode_at(at, path), entry.name);
    } else if (flags & O_TRUNC) {
        log_header("truncate", 0, inode_at(at, path), 0, 0);
    }
    return unlock(fd);
}

int open(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int fd = open_at(AT_FDCWD, path, flags, rest);
    va_end(rest);
    return fd;
}

int openat(int at, const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int fd = open_at(at, path, flags, rest);
    va_end(rest);
    return fd;
}

int mkdir(const char *path, mode_t mode) {
    struct entry entry;
    if (!find_entry(AT_FDCWD, path, &entry) || inode_at(AT_FDCWD, path)) {
        return syscall(SYS_mkdirat, AT_FDCWD, path, mode);
    }
    pthread_mutex_lock(&order);
    if (fails("mkdir", path) || syscall(SYS_mkdirat, AT_FDCWD, path, mode) != 0) return unlock(-1);
    log_text("mkdir", calls, entry.directory, inode_at(AT_FDCWD, path), entry.name);
    return unlock(0);
}

int linkat(int from_at, const char *from, int at, const char *path, int flags) {
    struct entry entry;
    if (!find_entry(at, path, &entry)) return syscall(SYS_linkat, from_at, from, at, path, flags);
    pthread_mutex_lock(&order);
    if (fails("link", path)) return unlock(-1);
    if (syscall(SYS_linkat, from_at, from, at, path, flags) != 0) return unlock(-1);
    log_text("link", calls, entry.directory, inode_at(at, path), entry.name);
    return unlock(0);
}

int unlinkat(int at, const char *path, int flags) {
    struct entry entry;
    if (!find_entry(at, path, &entry)) return syscall(SYS_unlinkat, at, path, flags);
    pthread_mutex_lock(&order);
    if (syscall(SYS_unlinkat, at, path, flags) != 0) return unlock(-1);
    log_text("unlink", 0, entry.directory, 0, entry.name);
    return unlock(0);
}

int unlink(const char *path) {
    return unlinkat(AT_FDCWD, path, 0);
}

int rmdir(const char *path) {
    return unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}

int rename(const char *from, const char *to) {
    struct entry old;
    struct entry new;
    if (!find_entry(AT_FDCWD, from, &old) || !find_entry(AT_FDCWD, to, &new)) {
        return syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, 0);
    }
    // The model has no rename between directories.
    if (old.directory != new.directory) abort();
    pthread_mutex_lock(&order);
    if (fails("rename", to)) return unlock(-1);
    if (syscall(SYS_renameat2, AT_FDCWD, from, AT_FDCWD, to, 0) != 0) return unlock(-1);
    char names[PATH_MAX];
    snprintf(names, sizeof names, "%s/%s", old.name, new.name);
    log_text("rename", calls, new.directory, inode_at(AT_FDCWD, to), names);
    return unlock(0);
}

#define ALSO_AS_64(name) extern __typeof__(name##64) name##64 __attribute__((alias(#name)))
ALSO_AS_64(pwrite);
ALSO_AS_64(pwritev);
ALSO_AS_64(ftruncate);
ALSO_AS_64(mmap);
ALSO_AS_64(open);
ALSO_AS_64(openat);
