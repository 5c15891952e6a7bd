import answer;

extern "C" int answer_for_rust() { return answer(); }
