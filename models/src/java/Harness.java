// The part of a Java harness that is the same for every model: the protocol of docs/harness.md and the heap.
// The class Model, generated from a description, fills in the abstract methods.

import java.io.BufferedReader;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;

abstract class Harness extends Fields {
    private static final char MARK = 0x1e;
    /** In {@code results}: the operation's value is ignored. */
    static final int NOTHING = -1;
    /** In {@code results}: the operation's value tells rules apart. */
    static final int VALUE = -2;

    /** For each operation, the class of the object that it creates, or one of the constants above. */
    private final int[] results;
    /** For each operation, the class of each of its parameters. */
    private final int[][] parameters;
    /** For each class, the target class of each of its references. */
    private final int[][] targets;

    private final List<Entry> heap = new ArrayList<>();
    private final StringBuilder replies = new StringBuilder();
    private final OutputStream output = new FileOutputStream(FileDescriptor.out);

    private record Entry(Object object, int type) {}

    Harness(int[] results, int[][] parameters, int[][] targets) {
        this.results = results;
        this.parameters = parameters;
        this.targets = targets;
    }

    abstract String dpiVersion() throws Throwable;

    abstract void dpiSetUp() throws Throwable;

    abstract void dpiReset() throws Throwable;

    abstract Object dpiCall(int operation, int sample, Object[] objects) throws Throwable;

    abstract int dpiPredicates(int type, Object object) throws Throwable;

    abstract boolean dpiRefers(int type, int reference, Object object, Object candidate) throws Throwable;

    abstract void dpiDispose(int type, Object object) throws Throwable;

    /** With the argument {@code version} prints the library's version; with none serves requests. */
    final void dpiMain(String[] arguments) throws IOException {
        System.setOut(System.err);
        System.setIn(InputStream.nullInputStream());
        int status = 0;
        try {
            if (arguments.length > 0) {
                replies.append(MARK).append(dpiVersion()).append('\n');
            } else {
                serve();
            }
        } catch (Throwable failure) {
            failure.printStackTrace();
            replies.setLength(0);
            replies.append(MARK).append("fail");
            appendField("a snippet of the description threw " + failure);
            replies.append('\n');
            status = 1;
        }
        flush();
        Runtime.getRuntime().halt(status);
    }

    private void serve() throws Throwable {
        BlockingQueue<String> requests = readRequests();
        dpiSetUp();
        replies.append(MARK).append("dpi-harness 1\n");
        flush();
        while (true) {
            String[] words = requests.take().split(" ");
            switch (words[0]) {
                case "" -> flush();
                case "run" -> replay(words, 2, Integer.parseInt(words[1]), false);
                // A Java call has no non-blocking twin, so every call is the real one.
                case "walk", "real" -> replay(words, 1, 0, true);
                default -> throw new IOException("unknown request " + words[0]);
            }
        }
    }

    /** Reads on another thread, so that the end of the input ends the process even if a call hangs. */
    private static BlockingQueue<String> readRequests() {
        BlockingQueue<String> requests = new LinkedBlockingQueue<>();
        InputStream input = new FileInputStream(FileDescriptor.in);
        new Thread(() -> {
            try (BufferedReader reader = new BufferedReader(new InputStreamReader(input, StandardCharsets.UTF_8))) {
                reader.lines().forEach(requests::add);
            } catch (IOException error) {
                error.printStackTrace();
            } finally {
                Runtime.getRuntime().halt(0);
            }
        }).start();
        return requests;
    }

    private void replay(String[] words, int firstStep, int observeFrom, boolean eager) throws Throwable {
        for (int index = firstStep; index < words.length; index++) {
            step(words[index].split(","), index - firstStep >= observeFrom);
            if (eager) {
                flush();
            }
        }
        for (int id = heap.size() - 1; id >= 0; id--) {
            dpiDispose(heap.get(id).type, heap.get(id).object);
        }
        heap.clear();
        dpiReset();
        replies.append(MARK).append(".\n");
        if (eager) {
            flush();
        }
    }

    private void step(String[] numbers, boolean observed) throws Throwable {
        int operation = Integer.parseInt(numbers[0]);
        int result = results[operation];
        Object[] objects = new Object[numbers.length - 2];
        for (int index = 0; index < objects.length; index++) {
            int id = Integer.parseInt(numbers[index + 2]);
            if (id >= heap.size() || heap.get(id).type != parameters[operation][index]) {
                report(observed, "refused", "", "", "");
                return;
            }
            objects[index] = heap.get(id).object;
        }

        Object value;
        try {
            value = dpiCall(operation, Integer.parseInt(numbers[1]), objects);
        } catch (LinkageError | OutOfMemoryError | UnreadableField error) {
            // These tell of the set-up, not of the protocol.
            throw error;
        } catch (Throwable thrown) {
            String message = thrown.getMessage() == null ? "" : thrown.getMessage();
            report(observed, "panic", "", name(thrown), message);
            return;
        }

        if (result < 0) {
            report(observed, "ok", "", result == VALUE ? String.valueOf(value) : "", "");
        } else if (value == null) {
            report(observed, "nothing", "-", "null", "");
        } else if (isKnown(value)) {
            report(observed, "ok", "-", "", "");
        } else {
            heap.add(new Entry(value, result));
            report(observed, "ok", Integer.toString(heap.size() - 1), "", "");
        }
    }

    private boolean isKnown(Object object) {
        for (Entry entry : heap) {
            if (entry.object == object) {
                return true;
            }
        }
        return false;
    }

    private static String name(Throwable thrown) {
        // Drivers choose the subclass as they please; the state is the standard part.
        if (thrown instanceof SQLException sql && sql.getSQLState() != null) {
            return "SQLException:" + sql.getSQLState();
        }
        Class<?> type = thrown.getClass();
        return (type.isAnonymousClass() ? type.getSuperclass() : type).getSimpleName();
    }

    private void report(boolean observed, String outcome, String created, String name, String message)
            throws Throwable {
        if (!observed) {
            return;
        }
        replies.append(MARK).append(outcome).append('\t').append(created).append('\t');
        for (int id = 0; id < heap.size(); id++) {
            Entry entry = heap.get(id);
            replies.append(id == 0 ? "" : " ").append(id).append(',').append(entry.type).append(',');
            replies.append(dpiPredicates(entry.type, entry.object));
            for (int reference = 0; reference < targets[entry.type].length; reference++) {
                appendTarget(entry, reference);
            }
        }
        if (!name.isEmpty()) {
            appendField(name);
            appendField(message);
        }
        replies.append('\n');
    }

    private void appendTarget(Entry source, int reference) throws Throwable {
        for (int id = 0; id < heap.size(); id++) {
            Entry candidate = heap.get(id);
            if (candidate.type == targets[source.type][reference]
                    && dpiRefers(source.type, reference, source.object, candidate.object)) {
                replies.append(',').append(id);
                return;
            }
        }
        replies.append(",-");
    }

    private void appendField(String text) {
        replies.append('\t');
        replies.append(text.replace("\\", "\\\\").replace("\t", "\\t").replace("\n", "\\n").replace("\r", "\\r"));
    }

    private void flush() throws IOException {
        output.write(replies.toString().getBytes(StandardCharsets.UTF_8));
        replies.setLength(0);
    }
}
