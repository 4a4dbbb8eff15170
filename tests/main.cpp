#include <cstdio>

#include <gmock/gmock.h>

#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

// Runs the tests. If one ran alone, as it does under ctest, and started a thread, its file is named in the output. That
// is how CI chooses the tests to run under ThreadSanitizer.
int main(int argc, char** argv) {
    testing::InitGoogleMock(&argc, argv);
    const int status = RUN_ALL_TESTS();
#if __has_include(<sys/single_threaded.h>)
    const testing::UnitTest& all = *testing::UnitTest::GetInstance();
    if (__libc_single_threaded == 0 && all.test_to_run_count() == 1) {
        for (int i = 0; i < all.total_test_suite_count(); ++i) {
            const testing::TestSuite& suite = *all.GetTestSuite(i);
            for (int j = 0; j < suite.total_test_count(); ++j) {
                if (suite.GetTestInfo(j)->should_run()) {
                    std::printf("[ THREADED ] %s\n", suite.GetTestInfo(j)->file());
                }
            }
        }
    }
#endif
    return status;
}
