unsafe extern "C" {
    // It takes nothing and touches no memory.
    safe fn answer_for_rust() -> i32;
}

fn main() {
    println!("{}", answer_for_rust());
}
