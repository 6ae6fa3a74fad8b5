import com.fasterxml.jackson.annotation.JsonSetter;
import com.fasterxml.jackson.annotation.Nulls;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import fadestat.ApiClient;
import fadestat.ApiException;
import java.io.File;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;

/** Makes the calls in calls.json through the generated client, and writes what they give to answers.json. */
public class EveryRoute {
    public static void main(String[] arguments) throws Exception {
        var client = new ApiClient();
        client.setObjectMapper(client.getObjectMapper().setDefaultSetterInfo(JsonSetter.Value.forValueNulls(Nulls.SKIP)));
        client.updateBaseUri(arguments[0]);
        client.setRequestInterceptor(each -> each.header("Authorization", "Bearer a-key"));
        ObjectMapper mapper = client.getObjectMapper();
        var answers = new ArrayList<Object>();
        for (JsonNode call : mapper.readTree(new File("calls.json"))) {
            Class<?> api = Class.forName("fadestat.api." + call.get("api").asText());
            Method method = Arrays.stream(api.getMethods())
                .filter(each -> each.getName().equals(call.get("method").asText()))
                .min(Comparator.comparing(Method::getParameterCount))
                .orElseThrow();
            Object[] values = Arrays.stream(method.getParameters())
                .map(each -> mapper.convertValue(
                    call.get("arguments").get(each.getName()), mapper.constructType(each.getParameterizedType())))
                .toArray();
            try {
                Object answer = method.invoke(api.getConstructor(ApiClient.class).newInstance(client), values);
                answers.add(answer instanceof File file ? Files.readAllBytes(file.toPath()) : answer);
            } catch (InvocationTargetException failure) {
                if (!(failure.getCause() instanceof ApiException refusal) || refusal.getCode() == 0) throw failure;
                answers.add(mapper.readValue(refusal.getResponseBody(), fadestat.model.Problem.class));
            }
        }
        mapper.writeValue(new File("answers.json"), answers);
    }
}
