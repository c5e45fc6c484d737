// Reads private fields by reflection, for the snippets of a description.

import java.lang.reflect.Field;
import java.lang.reflect.InaccessibleObjectException;
import java.util.HashMap;
import java.util.Map;

abstract class Fields {
    /** For each class, its fields by name. Only the thread that replays traces uses it. */
    private static final Map<Class<?>, Map<String, Field>> FIELDS = new HashMap<>();

    static final class UnreadableField extends Error {
        private static final long serialVersionUID = 1;

        UnreadableField(String message) {
            super(message);
        }

        @Override
        public String toString() {
            return "an error: " + getMessage();
        }
    }

    /** The value of a field of any visibility, declared in the object's class or a superclass. */
    static Object field(Object object, String name) throws IllegalAccessException {
        if (object == null) {
            throw new UnreadableField("cannot read the field `" + name + "` of null");
        }
        Class<?> type = object.getClass();
        Map<String, Field> fields = FIELDS.computeIfAbsent(type, unused -> new HashMap<>());
        Field field = fields.get(name);
        if (field == null) {
            field = find(type, name);
            fields.put(name, field);
        }
        return field.get(object);
    }

    static int intField(Object object, String name) throws IllegalAccessException {
        return (Integer) field(object, name);
    }

    static boolean booleanField(Object object, String name) throws IllegalAccessException {
        return (Boolean) field(object, name);
    }

    private static Field find(Class<?> type, String name) {
        for (Class<?> owner = type; owner != null; owner = owner.getSuperclass()) {
            for (Field field : owner.getDeclaredFields()) {
                if (field.getName().equals(name)) {
                    return open(field);
                }
            }
        }
        throw new UnreadableField(type.getName() + " has no field `" + name + "`");
    }

    private static Field open(Field field) {
        try {
            field.setAccessible(true);
            return field;
        } catch (InaccessibleObjectException closed) {
            Class<?> owner = field.getDeclaringClass();
            throw new UnreadableField("to read the field `" + field.getName() + "`, add \""
                    + owner.getModule().getName() + "/" + owner.getPackageName() + "\" to `opens`");
        }
    }
}
