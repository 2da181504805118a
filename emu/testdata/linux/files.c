/* Mappings, descriptors by name and attributes: where a copy or a buffer could lose data. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>
#include "try.h"

static int create(const char *contents) {
    unlink("f");
    int fd = open("f", O_RDWR | O_CREAT, 0600);
    write(fd, contents, strlen(contents));
    return fd;
}

static char *share(int fd, int access) { return mmap(0, PAGE, access, MAP_SHARED, fd, 0); }

static void print_file(const char *title) {
    int fd = open("f", O_RDONLY), length = read(fd, text, 64);
    printf("%s: ", title);
    for (int i = 0; i < length; i++) putchar(text[i] ? text[i] : '?');
    puts("");
    close(fd);
}

static const char *name_of(int fd) {
    static char name[32];
    sprintf(name, "/dev/fd/%d", fd);
    return name;
}

static void writes_and_stores(void) {
    int fd = create("0:");
    char *m = share(fd, RW);
    write(open("f", O_WRONLY | O_APPEND), "record", 6);
    m[0] = '1';
    munmap(m, PAGE);
    print_file("appended beside a mapping");

    m = share(fd = create("A"), RW);
    pwrite(fd, "B", 1, 0);
    m[0] = 'A';
    TRY(msync(m, 1, MS_SYNC));
    print_file("a store puts a byte back");
    m[0] = 'C';
    pwrite(fd, "A", 1, 0);
    printf("a write puts it back: %c\n", m[0]);
    for (int i = 0; i < 40; i++) write(fd, "x", 1);
    printf("small writes show: %s\n", m);
    munmap(m, PAGE);

    create("abc");
    m = share(fd = open("f", O_RDWR | O_APPEND), RW);
    m[1] = 'B';
    TRY(pwrite(fd, "d", 1, 0));
    munmap(m, PAGE);
    print_file("mapped with O_APPEND");
}

static void truncations(void) {
    int fd = create("abcdef");
    char *m = share(fd, RW);
    m[4] = 'E';
    TRY(ftruncate(fd, 2) + ftruncate(fd, 6));
    m[0] = 'A';
    print_file("cut and grown");
    TRY(truncate("f", 1) + m[1]);
    m[0] = 'Z';
    close(open("f", O_WRONLY | O_TRUNC));
    TRY(ftruncate(fd, 3) + m[0]);
    munmap(m, PAGE);
    print_file("opened with O_TRUNC");
}

static void aliases(void) {
    int fd = create("");
    ftruncate(fd, PAGE);
    volatile char *one = share(fd, RW), *two = share(fd, RW), *seen = share(open("f", O_RDONLY), PROT_READ);
    int sum = 0;
    for (int i = 0; i < 3000; i++) {
        one[0] = i;
        two[1] = two[0] + 1;
        sum += one[1] + seen[0];
    }
    char *to = (char *)one + 8;
    size_t count = 3000;
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"('s') : "memory");
    printf("aliases: %d %c\n", sum, two[3000]);
    one[0] = 'a', two[1] = 'b';
    TRY(pread(fd, (char *)one + 2, 2, 0) + two[3]);
    munmap((char *)one, PAGE), munmap((char *)two, PAGE), munmap((char *)seen, PAGE);
    print_file("through two mappings");
}

static const char constant[2 * PAGE] __attribute__((aligned(PAGE))) = "constant";

static void discards(void) {
    char *m = mmap(0, 2 * PAGE, RW, ANON, -1, 0);
    const char *volatile own = constant;
    mmap(m, PAGE, RW, MAP_SHARED | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    strcpy(m, "shared");
    strcpy(m + PAGE, "private");
    TRY(madvise(m, 2 * PAGE, MADV_DONTNEED) + madvise((void *)own, PAGE, MADV_DONTNEED));
    printf("discarded: [%s] [%s] [%s]\n", m, m + PAGE, own);
}

static void small_transfers(void) {
    int fd = create(""), sum = 0;
    for (int i = 0; i < 5000; i++) write(fd, &i, 1);
    TRY(fstat(fd, &st) + st.st_size);
    lseek(fd, 0, SEEK_SET);
    for (int i = 0; i < 100; i++) sum += read(fd, text, 1) + text[0];
    write(fd, "w", 1);
    TRY(sum + lseek(fd, 0, SEEK_CUR));
    TRY(pread(fd, text, 2, 100) + text[0] + text[1]);
    TRY(fcntl(fd, F_SETFL, O_APPEND) + write(fd, "e", 1) + lseek(fd, 0, SEEK_CUR));
    TRY(fcntl(fd, F_SETFL, 0) + pwrite(fd, "s", 1, 0) + fstat(fd, &st) + st.st_size);
    TRY(fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, 9 * PAGE) + fstat(fd, &st) + st.st_size);
}

static void descriptors_by_name(void) {
    int fd = (create("hello"), open("f", O_WRONLY));
    TRY(read(open(name_of(fd), O_RDONLY), text, 15));
    TRY(lseek(fd, 0, SEEK_CUR));
    unlink("f");
    TRY(read(open(name_of(fd), O_RDONLY), text, 15));
    open(name_of(fd), O_WRONLY | O_TRUNC);
    TRY(fstat(fd, &st) + st.st_size);
    TRY(open(name_of(999), O_RDONLY));
    mkdir("d", 0700);
    sprintf(text, "%s/inner", name_of(open("d", O_RDONLY)));
    TRY(mkdir(text, 0700) + rmdir("d/inner"));
    symlink("/dev/null", "null");
    TRY(write(open("null", O_WRONLY), "x", 1));
    TRY(stat("null", &st) + S_ISCHR(st.st_mode));
    TRY(open("/dev/null/x", O_RDONLY));
    puts(realpath("null", 0) ?: strerror(errno));
}

static void attributes(void) {
    struct timespec times[2] = {{5}, {7}};
    int fd = create("");
    TRY(fchmodat(AT_FDCWD, "f", 0755, AT_SYMLINK_NOFOLLOW) + stat("f", &st) + (st.st_mode & 0777));
    symlink("f", "link");
    TRY(fchmodat(AT_FDCWD, "link", 0700, AT_SYMLINK_NOFOLLOW));
    TRY(utimensat(AT_FDCWD, "link", times, AT_SYMLINK_NOFOLLOW) + lstat("link", &st) + st.st_mtime);
    link("f", "g");
    unlink("f");
    TRY(fchmod(fd, 0644) + futimens(fd, times) + stat("g", &st));
    printf("by its other name: %o %ld\n", st.st_mode & 0777, (long)st.st_mtime);
}

static void locks(void) {
    int one = create("locked"), two = open("f", O_RDWR);
    TRY(flock(one, LOCK_EX));
    TRY(flock(two, LOCK_SH | LOCK_NB));
    struct flock lock = {.l_type = F_WRLCK, .l_start = 2, .l_len = 3}, asked = {.l_type = F_RDLCK};
    TRY(fcntl(one, F_OFD_SETLK, &lock));
    TRY(fcntl(two, F_SETLK, &lock));
    TRY(fcntl(two, F_GETLK, &asked) + 100 * asked.l_type + 10 * asked.l_start + asked.l_len);
}

int main(void) {
    writes_and_stores();
    truncations();
    aliases();
    discards();
    small_transfers();
    descriptors_by_name();
    attributes();
    locks();
}
