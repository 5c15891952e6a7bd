//! GCC changes from one version to the next in what it keeps of the standard library's headers.

use super::includes::library_headers_after_an_import;

#[test]
#[ignore = "tests/newest-gcc runs it"]
fn a_header_of_the_library_is_reported_exactly_where_gcc_refuses_it() {
    let names = std::env::var("MODSCAN_TEST_COMPILERS").expect("tests/newest-gcc names the compilers");
    names.split_whitespace().for_each(library_headers_after_an_import);
}
