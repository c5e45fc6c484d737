//! JSON-RPC over stdio, and every workaround for tower-lsp 0.20.
//!
//! Its own loop runs handlers concurrently, ends silently at a bad frame or a lone surrogate, dies with a
//! handler's panic, refuses `"params": null`, and outlives `exit`. So this module drives the service itself.

use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::stream::FuturesUnordered;
use futures_util::{FutureExt, SinkExt, StreamExt};
use serde::Serialize;
use serde_json::Value;
use tokio::sync::mpsc;
use tower_lsp::jsonrpc::{self, Id, Request, Response};
use tower_lsp::{ClientSocket, LanguageServer, LspService};
use tower_service::Service;

use crate::terminal;

const MAX_HEADER_BYTES: u64 = 8 << 10;
const CLIENT_PROBE_PERIOD: Duration = Duration::from_secs(1);

/// Why the server stopped.
pub enum Ending {
    /// After `shutdown`, in any way.
    Orderly,
    /// The client went, or asked for `exit`, without `shutdown`.
    Abrupt(&'static str),
    /// The streams can no longer be used.
    Broken(io::Error),
}

enum Incoming {
    Call(Request),
    Reply(Response),
    Invalid(Response),
}

pub async fn serve<S: LanguageServer>(mut service: LspService<S>, mut socket: ClientSocket) -> Ending {
    let mut shut_down = false;
    match exchange(&mut service, &mut socket, &mut shut_down).await {
        _ if shut_down => Ending::Orderly,
        Ok(reason) => Ending::Abrupt(reason),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ending::Abrupt("the client stopped reading"),
        Err(error) => Ending::Broken(error),
    }
}

async fn exchange<S: LanguageServer>(
    service: &mut LspService<S>,
    socket: &mut ClientSocket,
    shut_down: &mut bool,
) -> io::Result<&'static str> {
    let mut input = read_on_thread();
    let mut running = FuturesUnordered::new();
    let mut client_process = None;
    let mut probe = tokio::time::interval(CLIENT_PROBE_PERIOD);
    loop {
        let incoming = tokio::select! {
            // Output comes first, so that a reply never overtakes a notification that was sent before it.
            biased;
            Some(message) = socket.next() => {
                if !*shut_down {
                    send(&message)?;
                }
                continue;
            }
            Some(reply) = running.next() => {
                send_reply(reply)?;
                continue;
            }
            incoming = input.recv() => incoming,
            _ = probe.tick(), if client_process.is_some() => match client_process {
                Some(process) if !is_alive(process) => return Ok("the client's process has ended"),
                _ => continue,
            },
        };
        let request = match incoming.transpose()? {
            None => return Ok("the client closed the connection"),
            Some(Incoming::Call(request)) => request,
            Some(Incoming::Reply(reply)) => {
                let _ = socket.send(reply).await;
                continue;
            }
            Some(Incoming::Invalid(complaint)) => {
                send(&complaint)?;
                continue;
            }
        };
        match request.method() {
            "exit" => return Ok("the client sent `exit` before `shutdown`"),
            // A client in another container names a process that we cannot see.
            "initialize" => client_process = process_id(&request).filter(|&process| is_alive(process)),
            _ => {}
        }
        let is_shutdown = request.method() == "shutdown";
        let id = request.id().cloned();
        let mut call = AssertUnwindSafe(service.call(request)).catch_unwind().map(|result| match result {
            Ok(reply) => reply.ok().flatten(),
            Err(_panic) => id.map(|id| Response::from_error(id, jsonrpc::Error::internal_error())),
        });
        // Each handler runs up to its first wait before the next message is read, which keeps edits in order.
        match (&mut call).now_or_never() {
            Some(reply) => {
                *shut_down |= is_shutdown && reply.as_ref().is_some_and(Response::is_ok);
                send_reply(reply)?;
            }
            None => running.push(call),
        }
    }
}

fn process_id(initialize: &Request) -> Option<i32> {
    initialize.params()?.get("processId")?.as_i64()?.try_into().ok().filter(|&process| process > 0)
}

#[cfg(unix)]
fn is_alive(process: i32) -> bool {
    use rustix::process::{Pid, test_kill_process};
    Pid::from_raw(process).is_some_and(|process| test_kill_process(process) != Err(rustix::io::Errno::SRCH))
}

/// Elsewhere only the end of stdin tells that the client has gone.
#[cfg(not(unix))]
fn is_alive(_process: i32) -> bool {
    true
}

fn send_reply(reply: Option<Response>) -> io::Result<()> {
    reply.map_or(Ok(()), |reply| send(&reply))
}

fn send(message: &impl Serialize) -> io::Result<()> {
    let body = serde_json::to_string(message)?;
    let mut stdout = io::stdout().lock();
    stdout.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
    stdout.flush()
}

/// The queue has no bound, so that a client which writes without reading cannot deadlock with us.
fn read_on_thread() -> mpsc::UnboundedReceiver<io::Result<Incoming>> {
    let (sender, receiver) = mpsc::unbounded_channel();
    std::thread::spawn(move || {
        let mut stdin = io::stdin().lock();
        while let Some(frame) = read_frame(&mut stdin).transpose() {
            let last = frame.is_err();
            if sender.send(frame.map(parse)).is_err() || last {
                break;
            }
        }
    });
    receiver
}

/// The body of the next message, or `None` at the end of the input.
fn read_frame(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let invalid = |cause: String| io::Error::new(ErrorKind::InvalidData, cause);
    let mut length = None;
    let mut started = false;
    loop {
        let mut line = Vec::new();
        if input.take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line);
        let bad_header = || invalid(format!("expected an LSP header, and found {:.80?}", line.trim()));
        match line.split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("content-length") => {
                length = Some(value.trim().parse::<u64>().map_err(|_| bad_header())?);
            }
            Some((name, _)) if name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') => {}
            None if line.trim().is_empty() && started => break,
            None if line.trim().is_empty() => continue,
            _ => return Err(bad_header()),
        }
        started = true;
    }
    let length = length.ok_or_else(|| invalid("a message has no Content-Length header".to_owned()))?;
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    Ok((body.len() as u64 == length).then_some(body))
}

fn parse(mut body: Vec<u8>) -> Incoming {
    replace_lone_surrogates(&mut body);
    let mut message = match serde_json::from_str::<Value>(&String::from_utf8_lossy(&body)) {
        Ok(message) => message,
        Err(cause) => return invalid(Id::Null, jsonrpc::Error::parse_error(), &cause),
    };
    if let Some(fields) = message.as_object_mut()
        && (fields.get("params").is_some_and(Value::is_null)
            || fields.get("method") == Some(&"shutdown".into()))
    {
        fields.remove("params");
    }
    let id = message.get("id").and_then(|id| serde_json::from_value(id.clone()).ok());
    let parsed = match message.get("method") {
        Some(_) => serde_json::from_value(message).map(Incoming::Call),
        // Some clients leave out a null result.
        None => match id.clone().filter(|_| message.get("error").is_none()) {
            Some(id) => Ok(Incoming::Reply(Response::from_ok(id, message["result"].take()))),
            None => serde_json::from_value(message).map(Incoming::Reply),
        },
    };
    parsed.unwrap_or_else(|cause| invalid(id.unwrap_or(Id::Null), jsonrpc::Error::invalid_request(), &cause))
}

fn invalid(id: Id, error: jsonrpc::Error, cause: &serde_json::Error) -> Incoming {
    terminal::notice(format_args!("ignored a message that is not JSON-RPC: {cause}"));
    Incoming::Invalid(Response::from_error(id, error))
}

/// An editor's text may hold half of a surrogate pair, which no Rust string can. U+FFFD is as long in UTF-16,
/// so later positions still fit.
fn replace_lone_surrogates(json: &mut [u8]) {
    const ESCAPE: usize = r"\uXXXX".len();
    let unit_at = |json: &[u8], at: usize| {
        let digits = json.get(at..at + ESCAPE)?.strip_prefix(br"\u")?;
        u16::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()
    };
    let mut at = 0;
    while let Some(distance) = json.get(at..).and_then(|rest| memchr::memchr(b'\\', rest)) {
        at += distance;
        at += match unit_at(json, at) {
            Some(0xD800..=0xDBFF) if matches!(unit_at(json, at + ESCAPE), Some(0xDC00..=0xDFFF)) => {
                2 * ESCAPE
            }
            Some(0xD800..=0xDFFF) => {
                json[at..at + ESCAPE].copy_from_slice(br"\uFFFD");
                ESCAPE
            }
            _ => 2,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_lone_surrogates_are_replaced() {
        let mut json = br#""\ud83d \ud83d\ude00 \ude00\ud83d \\ud83d \u00e9""#.to_vec();
        replace_lone_surrogates(&mut json);
        let text: String = serde_json::from_slice(&json).unwrap();
        assert_eq!(text, "\u{fffd} 😀 \u{fffd}\u{fffd} \\ud83d é");
    }

    #[test]
    fn frames_take_any_headers_in_any_case() {
        let mut input =
            &b"content-length: 2\r\nContent-Type: x\r\nX-More: y\r\n\r\n{}\r\nContent-Length: 9\n\n1"[..];
        assert_eq!(read_frame(&mut input).unwrap(), Some(b"{}".to_vec()));
        assert_eq!(read_frame(&mut input).unwrap(), None);
    }
}
