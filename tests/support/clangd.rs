//! Talks to clangd as an editor does, over the Language Server Protocol.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value, json};

use super::Tree;

impl Tree {
    /// The messages that `clangd` shows when `file` is opened with `text`. It reads the database in `out`.
    pub fn clangd_diagnostics(&self, clangd: &str, file: &str, text: &str) -> Vec<String> {
        let mut command = self.command(clangd);
        command.args(["--compile-commands-dir=out", "--background-index=0"]);
        let mut server =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut input = server.stdin.take().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());

        // Without this, each note of a diagnostic would come as a diagnostic of its own.
        let capabilities = json!({"textDocument": {"publishDiagnostics": {"relatedInformation": true}}});
        let uri = format!("file://{}", self.path(file).display());
        let document = json!({"uri": uri, "languageId": "cpp", "version": 1, "text": text});
        for message in [
            json!({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": capabilities}}),
            json!({"jsonrpc": "2.0", "method": "textDocument/didOpen", "params": {"textDocument": document}}),
        ] {
            let message = message.to_string();
            write!(input, "Content-Length: {}\r\n\r\n{message}", message.len()).unwrap();
        }

        let published = std::iter::from_fn(|| receive(&mut output))
            .find(|message| message["method"] == "textDocument/publishDiagnostics");
        let _ = server.kill();
        server.wait().unwrap();

        let published = published.unwrap_or_else(|| panic!("{clangd} crashed on {file}"));
        let diagnostics = published["params"]["diagnostics"].as_array().unwrap();
        diagnostics.iter().map(|diagnostic| diagnostic["message"].as_str().unwrap().to_owned()).collect()
    }
}

/// The server's next message, unless it has ended.
fn receive(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output.read_line(&mut header).ok().filter(|&length| length > 0)?;
    }
    let length = header.strip_prefix("Content-Length:")?.trim().parse().ok()?;
    let mut body = vec![0; length];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}
