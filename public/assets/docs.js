const root = document.querySelector('#reference')

const reference = SwaggerUIBundle({
  domNode: root,
  url: '/openapi.json',
  tryItOutEnabled: true,
  // The default sends the description to a public validator.
  validatorUrl: null,
  defaultModelsExpandDepth: -1,
  syntaxHighlight: false,
  onComplete() {
    if (root.dataset.authKey) reference.preauthorizeApiKey('authKey', root.dataset.authKey)
  },
  responseInterceptor(response) {
    const token = response.body?.session?.token
    if (token) reference.preauthorizeApiKey('token', token)
    return response
  },
})
