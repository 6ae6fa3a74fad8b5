const WITH_A_PICKER = ["multipart/form-data", "application/octet-stream"];

async function show() {
  const spec = await (await fetch("openapi.json")).json();
  // Both changes are for this page alone: in the document they would alter generated clients.
  // A proxy may put the service under a prefix, which only the browser knows.
  spec.servers = [{ url: new URL(".", location.href).href.replace(/\/$/, "") }];
  // The first media type is the one shown, and these have a file picker.
  for (const { post } of Object.values(spec.paths)) {
    const body = post?.requestBody;
    const picked = WITH_A_PICKER.find((type) => body?.content[type]);
    if (picked) body.content = { [picked]: body.content[picked], ...body.content };
  }
  SwaggerUIBundle({ spec, dom_id: "#swagger-ui", validatorUrl: null, deepLinking: true });
}

show();
